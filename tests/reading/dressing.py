"""Random tables, and the ways in which people dress and save them.

`python -m tests.reading.dressing 20000` reads that many, and prints the share that is refused.
"""

import csv
import gzip
import html
import io
import json
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
import xlsxwriter

import groupwise as gw
from groupwise.data.loading import load, opened
from groupwise.request.formula import parse

LABELS = [
    ["A", "B", "C", "D", "H", "L"],
    ["Control", "T1: urea", "T2: DAP", "T3: farmyard manure", "2 : 1", "a) early"],
    ["Total N", "Mean Creek", "SE", "N", "Range", "All", "Note 3", "Media"],
    ["0", "50", "100", "150", "200", "400"],
    ["2019", "2020", "2021", "2022", "2023"],
    ["01", "02", "1E1", "1E2", "2E1", "007"],
    ["Ni\u00f1o", "M\u00fcller-Thurgau", "C\u00f4te d'Or", "\u00c5s", "\u00b5-dose"],
    ["Smith, J.", 'the "old" mix', "N; P", "N|K", "5' deep", "wet & dry", "<new>"],
    ["#1", "#2", "* starred", "- none", "+P", "(blank)", "=same", "None"],
    ["1d", "3d", "7d", "14d", "28d"],
    ["3/1/2024", "17/1/2024", "2/2/2024", "25/2/2024"],
    ["Site A upstream of the weir", "Site B below the outfall", "Site C at the mouth"],
]
TITLES = [
    ["Trial 7"],
    ["Yields of the spring trial, north field"],
    ["Table 3. Lead; all sites"],
    ["Site:", "North"],
    ["Year:", 2023],
    ["Exported 2024-05-03 14:02 by LIMS"],
]
COMMENTS = ["# checked", '# 5" pots, second day', "## v2; see log", "// 12 plots, 3 lost"]
FOOTNOTES = ["* dried at 60 C", "Source: Smith et al., 2020", "Note: two plots lodged", "a) n = 3"]
REMARKS = ["lodged", "re-run, see log", "Resampled on\nMay 3, 2024, by JB", '6" deep', "ok; dry"]
CONTAINERS = ["text"] * 14 + ["gzip", "xlsx", "xlsx", "html", "parquet", "arrow", "json"]


@dataclass
class Example:
    #: The header, then the data. Numbers are floats, and labels are text.
    rows: list[list]
    formula: str
    wide: str | None
    #: Each value with its levels.
    values: Counter
    decimals: int
    numeric: list[int]
    dress: dict[str, bool] = field(default_factory=dict)


def table(rng, most_rows=6):
    family = rng.choice(LABELS)
    levels = [
        family[at]
        for at in sorted(
            rng.sample(range(len(family)), rng.randint(2, 3) + rng.randint(0, len(family) - 3))
        )
    ]
    blocks = rng.choice([["I", "II", "III", "IV", "V", "VI"], list("123456")])[: rng.randint(3, 6)]
    if most_rows > 6:
        blocks = [f"B{at}" for at in range(most_rows)]
    decimals, centre = rng.choice([0, 1, 1, 2, 2, 3, 4]), rng.choice([0, 5, 60, 800])
    spread = max(centre / 5, 4 if decimals == 0 else 1)
    y = {(g, b): round(rng.gauss(centre, spread), decimals) + 0.0 for g in levels for b in blocks}
    if rng.random() < 0.2:
        y[rng.choice(levels), blocks[1]] = None
    layout = rng.choice(["long", "long", "long, blocks", "wide", "wide, blocks", "wide, turned"])
    if layout == "wide, turned":
        heads = [f"R{block}" for block in blocks]
        rows = [["g", *heads], *([g, *(y[g, b] for b in blocks)] for g in levels)]
        values = Counter((g, f"R{b}", v) for (g, b), v in y.items() if v is not None)
        return Example(rows, "y ~ g + b", "b", values, decimals, [*range(1, len(rows[0]))])
    values = Counter(
        (g, b, v) if "blocks" in layout else (g, v) for (g, b), v in y.items() if v is not None
    )
    formula = "y ~ g + b" if "blocks" in layout else "y ~ g"
    if layout.startswith("wide"):
        rows = [["b", *levels], *([b, *(y[g, b] for g in levels)] for b in blocks)]
        if layout == "wide":
            rows = [row[1:] for row in rows]
        return Example(rows, formula, "g", values, decimals, [*range(len(rows[0]))][-len(levels) :])
    order = rng.choice(["gby", "bgy", "ygb"] if "blocks" in layout else ["gy", "gy", "yg"])
    records = [{"g": g, "b": b, "y": v} for (g, b), v in y.items()]
    if rng.random() < 0.3:
        rng.shuffle(records)
    rows = [list(order), *([record[name] for name in order] for record in records)]
    return Example(rows, formula, None, values, decimals, [order.index("y")])


def margins(rng, example):
    header, *body = example.rows
    label = next(at for at in range(len(header)) if at not in example.numeric)
    rows = []
    for word in rng.choice([["Total"], ["Mean"], ["Total", "Mean"], ["Grand total"]]):
        row = [word if at == label else None for at in range(len(header))]
        for at in example.numeric:
            given = [each[at] for each in body if each[at] is not None]
            row[at] = round(sum(given) / (len(given) if word == "Mean" else 1), example.decimals)
        rows.append(row)
    return rows


def dressed(rng, example, text):
    """Rows of cells. A plain string is a line that is written as it stands."""

    def chosen(name, share=0.25):
        example.dress[name] = rng.random() < share
        return example.dress[name]

    header, *body = (list(row) for row in example.rows)
    top, foot = [], []
    if chosen("totals") and len(example.numeric) < len(header):
        foot = [[]] * chosen("totals apart") + margins(rng, example)
    if chosen("remarks"):
        header.append(rng.choice(["remark", None]))
        marked = {rng.randrange(len(body)), rng.choice([0, len(body) - 1])}
        for at, row in enumerate(body):
            row.append(rng.choice(REMARKS) if at in marked else None)
    if chosen("blank lines"):
        for _ in range(rng.randint(1, 3)):
            body.insert(rng.randrange(len(body)), [])
    if chosen("header again", 0.1):
        body.insert(rng.randrange(2, len(body) + 1), header)
    if chosen("units"):
        unit = rng.choice(["kg", "t/ha", "(mg/L)", "%", "\u00b5g/l", "[cm]"])
        body.insert(0, [unit if at in example.numeric else None for at in range(len(header))])
    if chosen("title"):
        top = [*rng.sample(TITLES, rng.randint(1, 3)), *[[]] * rng.randint(0, 2)]
    if text and chosen("comments"):
        top = rng.choices(COMMENTS, k=rng.choice([1, 2, 400])) + top
        body.insert(rng.randrange(len(body)), rng.choice(COMMENTS))
    if chosen("footnotes"):
        foot += [[]] * rng.randint(0, 1) + [[note] for note in rng.sample(FOOTNOTES, 2)]
    return [*top, header, *body, *foot]


def as_text(rng, example):
    separator = rng.choice(",,,;;\t\t|")
    mark = "," if separator != "," and rng.random() < 0.4 else "."
    pad, zeros, lost = rng.random() < 0.5, rng.random() < 0.7, rng.choice(["", "NA", "n/a", "."])
    encoding = rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16", "cp1252"])
    rows = dressed(rng, example, text=True)
    width = max(len(row) for row in rows if not isinstance(row, str))
    stream, end = io.StringIO(), rng.choice(["\n", "\r\n"])
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 4 + [csv.QUOTE_ALL])
    writer = csv.writer(stream, delimiter=separator, lineterminator=end, quoting=quoting)
    for row in rows:
        if isinstance(row, str):
            stream.write(row + end)
        elif len(row) == 1 and not pad and row[0] in FOOTNOTES + TITLES[1]:
            stream.write(row[0] + end)  # typed by hand, without quotes
        else:
            cells = [lost if c is None and at in example.numeric else c for at, c in enumerate(row)]
            for at, cell in enumerate(cells):
                if isinstance(cell, float):
                    number = f"{cell:.{example.decimals}f}" if zeros else f"{cell:.12g}"
                    cells[at] = number.replace(".", mark)
            writer.writerow(cells + [None] * (width - len(cells) if pad else 0))
    return stream.getvalue().encode(encoding)


def as_workbook(rng, example):
    stream, left = io.BytesIO(), rng.choice([0, 0, 2])
    with xlsxwriter.Workbook(stream, {"in_memory": True, "strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(dressed(rng, example, text=False)):
            sheet.write_row(at, left, row)
    return stream.getvalue()


def as_page(rng, example):
    rows = dressed(rng, example, text=False)
    cells = (("" if cell is None else html.escape(str(cell)) for cell in row) for row in rows)
    lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in cells)
    return "\n".join(["<html><body><table>", *lines, "</table></body></html>"]).encode()


def saved(rng, example, container):
    header, *body = example.rows
    if container in ("parquet", "arrow"):
        frame, stream = pl.DataFrame(body, schema=header, orient="row"), io.BytesIO()
        (frame.write_parquet if container == "parquet" else frame.write_ipc)(stream)
        return stream.getvalue()
    if container == "json":
        return "\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in body).encode()
    if container == "gzip":
        return gzip.compress(as_text(rng, example))
    return {"text": as_text, "xlsx": as_workbook, "html": as_page}[container](rng, example)


def values_in(data, example):
    formula = parse(example.formula)
    (sample,) = load(opened(data, formula, (), example.wide), formula, (), example.wide, "rows")
    factors = [sample.layout.factors[name] for name in formula.factors]
    levels = ([f.levels[code] for code in f.codes[sample.rows.cell.index]] for f in factors)
    return Counter(zip(*levels, sample.rows.values.tolist(), strict=True))


def outcome(seed, path, most_rows=6):
    """'right', 'wrong', or the words of a refusal."""
    rng = random.Random(seed)
    example = table(rng, most_rows)
    path.write_bytes(saved(rng, example, rng.choice(CONTAINERS)))
    try:
        found = values_in(gw.read(path) if seed % 4 == 0 else path, example)
    except gw.GroupwiseError as error:
        return str(error)
    return "right" if found == example.values else "wrong"


def main(count, first=0):
    with tempfile.TemporaryDirectory() as folder:
        outcomes = {
            seed: outcome(seed, Path(folder, "data")) for seed in range(first, first + count)
        }
    wrong = [seed for seed, found in outcomes.items() if found == "wrong"]
    refused = {seed: found for seed, found in outcomes.items() if found not in ("right", "wrong")}
    for seed, message in refused.items():
        print(seed, message[:150])
    print(f"{count} tables: {len(refused) / count:.2%} refused, {len(wrong)} misread {wrong}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
