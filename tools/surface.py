"""What programs rely on: names, signatures, flags, JSON columns and the codes of notes.

python -m tools.surface adds what is new to tests/surface.txt. No line is ever taken out.
"""

import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import groupwise as gw
from groupwise import cli, distributions
from groupwise.examples import EXAMPLES
from groupwise.findings.codes import MEANINGS
from groupwise.request.constant_tables import CONSTANT_TABLES
from groupwise.request.options import EXTENSIONS, alternatives
from groupwise.request.procedures import PROCEDURES

RECORD = Path(__file__).resolve().parent.parent / "tests" / "surface.txt"
_CALLS = [
    *(
        (name, "mercury", {})
        for name in ("report", "describe", "friedman", "aligned_ranks", "quade")
    ),
    *(
        (name, "mercury", {})
        for name in ("stragglers", "median_polish", "order_statistics", "check")
    ),
    *((name, "mercury", {}) for name in ("compare", "contrasts")),
    ("anova", "alfalfa", {}),
    ("precision", "moisture", {}),
    ("gauge", "bore-gauge", {}),
    *(("anova", "doughnuts", {"method": m}) for m in ("rank", "art", "welch", "range")),
    ("anova", "factorial-4x3", {"method": "bdm"}),
    ("peto", "river-lead", {}),
    ("trend", "mercury", {}),
    *((name, "pulse", {"margin": 5}) for name in ("ttest", "wilcoxon")),
    ("anova", "reactor", {"method": "mean"}),
    ("compare", "germination", {"margin": 2}),
    ("compare", "pulse", {"test": "lsd"}),
    *(("compare", "river-lead", {"test": test}) for test in ("dunn", "peto")),
    ("kruskal", "doughnuts", {"p_method": "f"}),
    ("compare", "cowpea", {"factor": "variety", "within": "spacing"}),
    ("anova", "field", {"df_method": "kenward-roger"}),
    ("anova", "lambs", EXAMPLES["lambs"].options),
    ("anova", "seedlings", {"method": "reml"}),
    ("multisite", "series", {"across": ["site", "year"]}),
    ("curve", "herbicides", {"dose": "dose"}),
]


def results():
    """One of each shape, by the call that makes it."""
    for name, example, options in _CALLS:
        label = "".join([name, *(f",{key}={value}" for key, value in options.items())])
        yield label, getattr(gw, name)(gw.example(example), EXAMPLES[example].formula, **options)
    wheat = gw.example("wheat")
    yield "compare,log", gw.compare(wheat, "log(yield) ~ strain")
    yield "anova,several", gw.anova(wheat, "yield + log(yield) ~ strain")
    yield "suggest", gw.suggest(wheat)
    yield "plan", gw.plan({"entry": 4}, replicates=3, seed=1)
    yield "power,difference", gw.power(difference=1, sigma=1, power=0.8)
    yield "power", gw.power(3, 4, ratio=1)


def _signature(name, function):
    yield f"name {name}"
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {at}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"argument {name} {parameter.name}{default}{place}"
        for kind in alternatives(parameter.annotation):
            choices = get_args(kind) if get_origin(kind) is Literal else ()
            yield from (f"choice {name} {parameter.name} {choice}" for choice in choices)


def _names():
    for module in (gw, distributions):
        for name in module.__all__:
            member, full = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(member):
                yield from _signature(full, member)
                continue
            yield f"name {full}"
            own = member is gw.Result or hasattr(member, "sf")
            for part in (part for part in dir(member) if own and not part.startswith("_")):
                value = getattr(member, part)
                yield from (
                    _signature(f"{full}.{part}", value)
                    if callable(value)
                    else [f"name {full}.{part}"]
                )


def surface():
    lines = {*_names(), *(f"note {code}" for code in MEANINGS)}
    for command, parser in cli.commands()[1].items():
        lines |= {f"flag {command} {flag}" for flag in parser.flags}
    named = {
        "test": PROCEDURES,
        "table": CONSTANT_TABLES,
        "example": EXAMPLES,
        "format": EXTENSIONS,
    }
    lines |= {f"{kind} {name}" for kind, names in named.items() for name in names}
    for label, result in results():
        lines |= {f"json {key}" for key in result.to_dict()}
        lines.add(f"first {label} {next(iter(result.tables))}")
        lines |= {f"plot {label} {kind}" for kind in result._findings.charts}
        for name, table in result.tables.items():
            lines |= {f"column {label} {name} {column}" for column in table.columns}
    return lines


def recorded():
    return set(RECORD.read_text("utf-8").splitlines()) if RECORD.exists() else set()


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | surface())), "utf-8")
