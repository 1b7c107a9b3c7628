"""The commands that need no data: tables of constants, and the bundled examples."""

import sys
import textwrap
from pathlib import Path
from typing import Any

from groupwise.cli import terminal
from groupwise.cli.parser import add_parser, example_lines
from groupwise.errors import BadInputError, listed, unknown
from groupwise.examples import EXAMPLES, example_path
from groupwise.request import values
from groupwise.request.constant_tables import CONSTANT_TABLES
from groupwise.request.options import file_format
from groupwise.request.record import Record

_TABLE_OPTIONS: dict[str, dict[str, Any]] = {
    "sizes": {"metavar": "LIST", "help": "Means, groups, rows, or values in a range: '2-10,20'."},
    "counts": {"metavar": "LIST", "help": "Ranges, replicates, or the table's other side."},
    "df": {"metavar": "LIST", "help": "Degrees of freedom; 'inf' is allowed."},
    "alpha": {"metavar": "LIST", "help": "Significance levels."},
    "sides": {"type": int, "choices": (1, 2), "help": "2 for the largest absolute deviation."},
    "correlated": {"action": "store_const", "const": True, "help": "For ranges of residuals."},
    "groups": {"type": int, "metavar": "N", "help": "Independent sets of ranges."},
    "design": {"choices": ("one-way", "blocks"), "help": "The layout."},
    "power": {"type": float, "metavar": "NUMBER", "help": "The power of the F test."},
    "seed": {"type": int, "metavar": "N", "help": "Seeds the simulation of W."},
}
#: The function that reads each option which takes a list.
_LISTS = {
    "sizes": values.whole_numbers,
    "counts": values.whole_numbers,
    "df": values.numbers,
    "alpha": values.numbers,
}


def add_commands(group: Any) -> None:
    """Add `table` and `example` to `group`, argparse's set of subcommands."""
    lines = [f"{name:<19}{' '.join(_flags(name))}" for name in CONSTANT_TABLES]
    shown = example_lines("groupwise table studentized-range --sizes 2-5 --df 10,20 --alpha 0.05")
    epilog = "\n  ".join(["Tables, and the options that each takes:", *lines]) + f"\n\n{shown}"
    about = "Critical values and constants, computed for any sizes."
    table = add_parser(group, "table", about, epilog, _table)
    table.usage = "%(prog)s NAME [options]"
    table.add_argument("name", metavar="NAME", help="One of the tables listed below.")
    for name, settings in _TABLE_OPTIONS.items():
        table.add_argument(f"--{name}", **settings)
    terminal.Output.add_options(table)

    shown = example_lines("groupwise example wheat -o wheat.csv")
    example = add_parser(group, "example", "A bundled data set, as CSV.", shown, _example)
    example.add_argument("name", nargs="?", metavar="NAME", help="Leave it out to list them.")
    example.add_argument("-o", "--output", metavar="PATH", help="Save it, and do not print it.")


def _flags(name: str) -> list[str]:
    """Return the flags that the table of constants called `name` takes."""
    table = CONSTANT_TABLES[name]
    return [f"--{option}" for option in (*table.lists, *table.settings)]


def _table(typed: dict[str, Any]) -> None:
    """Carry out `groupwise table`: compute a table of constants, and show or save it."""
    output, name = terminal.Output.of(typed), typed["name"]
    if any(file_format(path) == "toml" for path in output.paths):
        raise BadInputError("A table of constants is no analysis to save. Keep its command.")
    if name not in CONSTANT_TABLES:
        raise unknown(name, "a table", list(CONSTANT_TABLES))
    given = {option: typed[option] for option in _TABLE_OPTIONS if typed[option] is not None}
    if not {f"--{option}" for option in given} <= set(_flags(name)):
        raise BadInputError(f"The table {name!r} takes only {listed(_flags(name))}.")
    for option, default in CONSTANT_TABLES[name].lists.items():
        given[option] = _LISTS[option](given.get(option, default), option)

    from groupwise.analyses.constants import Sizes, analyse
    from groupwise.findings import Origin
    from groupwise.output.result import Result

    with terminal.progress("Computing"):
        result = Result(analyse(name, Sizes(**given)), Origin(Record("table")))
    output.show(result)


def _example(typed: dict[str, Any]) -> None:
    """Carry out `groupwise example`: list the data sets, or print or save one."""
    name, path = typed["name"], typed["output"]
    if name is None:
        for key, each in EXAMPLES.items():
            about = textwrap.fill(f"{each.about}. From {each.credit}.", 76)
            print(f'{key}: "{each.formula}"', textwrap.indent(about, "  "), sep="\n")
        return
    content = example_path(name).read_text("utf-8")
    if path is None:
        sys.stdout.write(content)
        return
    from groupwise.findings.calls import shell_command
    from groupwise.output.saving import write_whole

    if not path.lower().endswith(".csv"):
        raise BadInputError("An example is saved as CSV. End the name in .csv.")
    write_whole(Path(path), content, None)
    example = EXAMPLES[name]
    command = shell_command(Record(example.analysis, example.formula, example.options, path))
    print(f"Wrote {path}. Try:\n  {command}", file=sys.stderr)
