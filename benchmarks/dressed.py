"""What a title, semicolons or decimal commas cost: python benchmarks/dressed.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from harness import within

import groupwise as gw

ROWS = 2_000_000


def _cpu_seconds(path):
    start = time.process_time()
    gw.anova(path, "y ~ variety | block")
    return time.process_time() - start


def dressed_files():
    rng = np.random.default_rng(0)
    frame = pl.DataFrame(
        {
            "variety": "V" + pl.Series(rng.integers(0, 20, ROWS)).cast(pl.String),
            "block": rng.integers(1, 5, ROWS),
            "y": rng.normal(50, 5, ROWS).round(2),
        }
    )
    clean = frame.write_csv()
    continental = clean.replace(",", ";").replace(".", ",")
    total = f"Total;;{frame['y'].sum():.2f}".replace(".", ",")
    forms = {
        "a title": "Trial 7, north field\n\n" + clean,
        "semicolons": clean.replace(",", ";"),
        "decimal commas": continental,
        "all three, a total and a footnote": f"Trial 7\n{continental}{total}\n* dry weight\n",
    }
    with tempfile.TemporaryDirectory() as folder:
        plain, path = Path(folder, "clean.csv"), Path(folder, "dressed.csv")
        plain.write_text(clean)
        for dress, text in forms.items():
            path.write_text(text)
            times = [(_cpu_seconds(path), _cpu_seconds(plain)) for _ in range(5)]
            ours, peer = map(min, zip(*times, strict=True))
            work = f"anova on a CSV of 2 million rows with {dress}, CPU time"
            yield within(work, ours, peer, "the clean file", 2)


if __name__ == "__main__":
    for row in dressed_files():
        print(f"| {row.work} | {row.ours} | {row.peer} | {row.outcome} |")
