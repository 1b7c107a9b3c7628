"""The `groupwise` command."""

import argparse
import errno
import gc
import io
import os
import sys
import textwrap

from groupwise import api
from groupwise.cli import analyses, lookups, serve
from groupwise.cli.parser import Parser, example_lines
from groupwise.errors import GroupwiseError, unknown
from groupwise.version import __version__

#: Exit codes: argparse's for a wrong use, and the shell's for Ctrl+C (128 + SIGINT).
_BAD_INPUT, _INTERRUPTED = 2, 130
#: The commands by what the user wants. Each is here once, as a test makes sure.
TASKS = {
    "Start here": "suggest report plan serve run",
    "For a paper": "tabulate compare contrasts anova describe check",
    "Two groups, or pairs": "ttest wilcoxon",
    "Varieties over sites, and doses": "multisite curve",
    "In the laboratory": "precision gauge",
    "Tests by ranks, and non-detects": "kruskal friedman quade aligned-ranks trend peto",
    "Explore a two-way table": "stragglers median-polish order-statistics",
    "Look something up": "power table example",
}


def commands() -> tuple[Parser, dict[str, Parser]]:
    """Return the top parser, and each command's parser by its name."""
    top = Parser(
        prog="groupwise",
        usage="groupwise COMMAND ...     (for one of them: groupwise COMMAND --help)",
        epilog=example_lines(
            "groupwise serve",
            "groupwise example cowpea -o cowpea.csv",
            'groupwise report cowpea.csv "yield ~ variety * spacing | block"',
        ),
    )
    top.add_argument("--version", action="version", version=f"groupwise {__version__}")
    group = top.add_subparsers(prog="groupwise", metavar="COMMAND", help=argparse.SUPPRESS)
    serve.add_command(group)
    for function in api.ANALYSES:
        analyses.add_command(group, function)
    analyses.add_run(group)
    lookups.add_commands(group)
    parsers = dict(group.choices)
    top.description = _by_task(parsers)
    return top, parsers


def _by_task(parsers: dict[str, Parser]) -> str:
    """Return the list of commands, with the first paragraph of each one's own help."""
    lines = ["Do these groups differ, which ones, and can I trust that?"]
    for task, names in TASKS.items():
        lines += ["", f"{task}:"]
        for name in names.split():
            summary = " ".join((parsers[name].description or "").split("\n\n")[0].split())
            lead = f"  {name:<18}"
            lines += textwrap.wrap(lead + summary, 80, subsequent_indent=" " * len(lead))
    return "\n".join(lines)


def run(arguments: list[str]) -> None:
    """Carry out one command line, given without the program's name. Errors are left to rise."""
    top, parsers = commands()
    name = arguments[0] if arguments else "--help"
    if name not in parsers and not name.startswith("-"):
        raise unknown(name, "a command", list(parsers))
    parser, rest = (parsers[name], arguments[1:]) if name in parsers else (top, [name])
    typed = parser.read(rest)
    if "action" in typed:
        action = typed.pop("action")
        action(typed)
    else:
        top.print_help()


def main() -> None:
    """Run the command in `sys.argv`, and turn any refusal into a message and an exit code."""
    # Loading NumPy and SciPy makes many objects and no garbage; collecting would only take time.
    gc.set_threshold(200_000)
    # Idle threads sleep sooner. The page needs that, as `model.threads` cannot help it.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack a level's letters
            # Windows gives a pipe or a file its code page, which would lose some.
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")
    try:
        try:
            run(sys.argv[1:])
        finally:
            sys.stdout.flush()
            gc.freeze()  # spares a last collection at exit
    except GroupwiseError as error:
        message = "".join(c if c.isprintable() or c == "\n" else "?" for c in str(error))
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # a closed pipe, the second on Windows
            raise
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
