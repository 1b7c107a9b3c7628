"""The commands that need no data: tables of constants, and the bundled examples."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from groupwise.cli import terminal, values
from groupwise.constant_tables import CONSTANT_TABLES
from groupwise.errors import GroupwiseError, listed, unknown
from groupwise.examples import EXAMPLES, example_path

_DEFAULTS = {
    "sizes": "2",
    "counts": "2",
    "df": "inf",
    "alpha": "0.05",
    "sides": "1",
    "correlated": "",
    "groups": "1",
    "design": "one-way",
    "power": "0.9",
    "seed": "0",
}
TABLE_EPILOG = (
    "\b\nTables:\n"
    + "\n".join(
        f"  {name:<18}{listed(f'--{o}' for o in table.options)}"
        for name, table in CONSTANT_TABLES.items()
    )
    + "\n\n\b\nExample:\n  groupwise table studentized-range --sizes 2-5 --df 10,20 --alpha 0.05"
)


def _text(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words)


def table(
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of the tables listed below.")],
    sizes: Annotated[
        str | None, _text("LIST", "Means, groups, rows, or values in a range: '2-10,20'.")
    ] = None,
    counts: Annotated[
        str | None, _text("LIST", "Ranges, replicates, or the table's other side.")
    ] = None,
    df: Annotated[str | None, _text("LIST", "Degrees of freedom; 'inf' is allowed.")] = None,
    alpha: Annotated[str | None, _text("LIST", "Significance levels.")] = None,
    sides: Annotated[int | None, _text("1|2", "2 for the largest absolute deviation.")] = None,
    correlated: Annotated[bool, typer.Option("--correlated", help="Ranges of residuals.")] = False,
    groups: Annotated[int | None, _text("N", "Independent sets of ranges.")] = None,
    design: Annotated[str | None, _text("one-way|blocks", "The layout.")] = None,
    power: Annotated[float | None, _text("NUMBER", "The power of the F test.")] = None,
    seed: Annotated[int | None, _text("N", "Seeds the simulation of W.")] = None,
    output: terminal.Files = None,
    format: terminal.Format = None,
) -> None:
    """Critical values and constants, computed for any sizes."""
    given = {
        key: value
        for key, value in locals().items()
        if key in _DEFAULTS and value is not None and value is not False
    }
    destination = terminal.Output(output, format)
    if name not in CONSTANT_TABLES:
        raise unknown(name, "a table", list(CONSTANT_TABLES))
    takes = CONSTANT_TABLES[name].options
    if not given.keys() <= takes.keys():
        raise GroupwiseError(
            f"The table {name!r} takes only {listed(f'--{key}' for key in takes)}."
        )
    if design not in (None, "one-way", "blocks"):
        raise unknown(design, "a design", ["one-way", "blocks"])
    typed: dict[str, Any] = _DEFAULTS | dict(takes) | given

    from groupwise.analyses.constants import Sizes, analyse
    from groupwise.findings import Origin
    from groupwise.result import Result

    ask = Sizes(
        sizes=values.whole_numbers(typed["sizes"], "sizes"),
        counts=values.whole_numbers(typed["counts"], "counts"),
        df=values.numbers(typed["df"], "df"),
        alpha=values.numbers(typed["alpha"], "alpha"),
        sides=int(typed["sides"]),
        correlated=correlated,
        groups=int(typed["groups"]),
        design=typed["design"],
        power=float(typed["power"]),
        seed=int(typed["seed"]),
    )
    with terminal.progress("Computing"):
        result = Result(analyse(name, ask), Origin("table"))
    destination.show(result)


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Leave out to list them.")
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="PATH", help="Save as CSV.")
    ] = None,
) -> None:
    """A bundled data set, as CSV."""
    if name is None:
        for key, each in EXAMPLES.items():
            about = textwrap.fill(
                f"{each.about}. From {each.credit}.",
                78,
                initial_indent="  ",
                subsequent_indent="  ",
            )
            print(f"{key}: '{each.formula}'\n{about}")
        return
    content = example_path(name).read_text("utf-8")
    if output is None:
        sys.stdout.write(content)
        return
    from groupwise.output.saving import write_whole

    if not output.lower().endswith(".csv"):
        raise GroupwiseError("An example is saved as CSV. End the name in .csv.")
    write_whole(Path(output), content, None)
    print(
        f"Wrote {output}. Try:\n  groupwise report {output} '{EXAMPLES[name].formula}'",
        file=sys.stderr,
    )
