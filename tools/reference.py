"""python -m tools.reference writes docs/reference.md from the code's own tables and docstrings."""

import inspect
import textwrap
from pathlib import Path

import groupwise as gw
from groupwise import api, distributions, limits
from groupwise.examples import EXAMPLES
from groupwise.findings.codes import SUBJECTS
from groupwise.findings.glossary import COLUMNS
from groupwise.request.constant_tables import CONSTANT_TABLES
from groupwise.request.docstrings import description
from groupwise.request.options import CHOICES, HELP, choices_in, explained
from groupwise.request.procedures import PROCEDURES
from tools.surface import results

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
_OPENING = """# Reference

`make reference` writes this page from the code.

Every analysis is `gw.NAME(data, formula, *, options)` and `groupwise NAME FILE FORMULA --options`,
with `-` for `_` on the command line. Bad input raises `gw.GroupwiseError`, a `ValueError`; the
command prints its message and exits with 2. An option that would have no effect is an error."""
_RESULT = """## Results

Every analysis returns a `Result`. `print(result)` shows it as text, and a notebook as HTML. On the
command line `-o PATH` saves and may be repeated, `--format` prints, and `--plot` and `--order`
choose the picture. `to_dict()` and `--format json` give `schema` (1), `analysis`, `formula`, `n`,
`tables` (a list of rows for each name) and `notes`."""


def table(heads, rows):
    """Return a Markdown table."""
    cells = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in cells)


def as_code(names):
    return ", ".join(f"`{name}`" for name in names)


def about(member):
    """Return what a docstring says that its subject does, on one line."""
    return " ".join(description(member).split())


def call(name, function):
    """Return a function's signature without annotations, as code."""
    parameters = inspect.signature(function).parameters.values()
    bare = (p.replace(annotation=p.empty) for p in parameters if p.name != "self")
    return f"`{name}({', '.join(map(str, bare))})`"


def options(function):
    """Yield each option of a function with its choices, the default in bold."""
    for name, parameter in inspect.signature(function).parameters.items():
        if name in HELP:
            choices = choices_in(parameter.annotation)
            default = [parameter.default] if parameter.default not in (None, ()) else []
            shown = [f"**`{value}`**" for value in default]
            shown += [f"`{choice}`" for choice in choices if choice not in default]
            yield f"`{name}` ({', '.join(shown)})" if shown else f"`{name}`"


def analyses():
    """Yield each function's section. Its tables and plots are those of real results."""
    shapes = list(results())
    for function in (*api.ANALYSES, gw.read):
        name = function.__name__
        parts = [f"### {name}", about(function), f"Options: {', '.join(options(function))}."]
        own = [result for label, result in shapes if label.split(",")[0] == name]
        tables = {}
        for found in (result._findings.tables for result in own):
            for key, each in found.items():
                general = (c for c in each.columns if c in COLUMNS)
                tables[key] = tables.get(key, {}) | dict.fromkeys(general)
        if own:
            kinds = dict.fromkeys(kind for result in own for kind in result._findings.charts)
            parts[-1] += f" Plots: {as_code(kinds)}."
            parts.append(
                table(["Table", "Columns"], [[f"`{k}`", as_code(v)] for k, v in tables.items()])
            )
        yield from parts


def distribution_rows():
    """Yield a row for each public function of `groupwise.distributions`, and for each method."""
    for name in distributions.__all__:
        member = getattr(distributions, name)
        if inspect.isfunction(member):
            yield call(name, member), about(member)
            continue
        yield f"`{name}`", about(member)
        for part in (part for part in dir(member) if not part.startswith("_")):
            yield call(f"{name}.{part}", getattr(member, part)), about(getattr(member, part))


def result_rows():
    """Yield a row for each public member of `Result`."""
    for name, member in vars(gw.Result).items():
        if not name.startswith("_"):
            yield call(name, member) if callable(member) else f"`{name}`", about(member)


def notes():
    """Yield a heading and a table of codes for each subject of notes."""
    for subject, meanings in SUBJECTS.items():
        yield f"### {subject}"
        yield table(["Code", "Meaning"], [(f"`{code}`", text) for code, text in meanings.items()])


def procedure(name, each):
    """Return the row of one comparison test."""
    holds = f"no, from {each.liberal_from} groups" if each.liberal_from else "yes"
    return (
        f"`{name}`",
        each.title,
        f"{each.method}s" if each.method else "any",
        holds,
        each.reference,
    )


def page():
    """Return the whole text of the reference."""
    sizes = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    parts = [
        _OPENING,
        "## Analyses",
        "Defaults are in bold. Columns named after your own factors come first in a table; "
        "one whose name is in use gains `_level`.",
        *analyses(),
        "## Options",
        table(
            ["Option", "Meaning"],
            [(f"`{name}`", explained(name, CHOICES.get(name, {}))) for name in HELP],
        ),
        _RESULT,
        table(["Member", "What it gives"], result_rows()),
        "## Notes",
        "Each of `result.notes` has a `code`, which is stable, and a `message`, which may be "
        "reworded.",
        *notes(),
        "## Comparison tests",
        table(
            ["`test`", "Name", "On", "Holds the overall error rate", "Source"],
            [procedure(name, each) for name, each in PROCEDURES.items()],
        ),
        "## Columns",
        table(["Column", "Meaning"], [(f"`{name}`", c.meaning) for name, c in COLUMNS.items()]),
        "## Distributions",
        table(["In `groupwise.distributions`", "What it gives"], distribution_rows()),
        "## Tables of constants",
        table(
            ["`groupwise table`", "What it holds", "Options"],
            [
                (f"`{name}`", each.about, as_code(f"--{o}" for o in (*each.lists, *each.settings)))
                for name, each in CONSTANT_TABLES.items()
            ],
        ),
        "## Size limits",
        table(["At most", "Of"], [(f"{each.most:,}", each.what) for each in sizes]),
        "## Bundled data",
        table(
            ["`example`", "Formula", "Data", "Credit"],
            [(f"`{name}`", f"`{e.formula}`", e.about, e.credit) for name, e in EXAMPLES.items()],
        ),
    ]
    wrap = {"width": 100, "break_on_hyphens": False}
    return "\n\n".join(p if p[0] in "#|" else textwrap.fill(p, **wrap) for p in parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
