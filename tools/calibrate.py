"""The true size of every test, by simulation through the public functions.

python -m tools.calibrate [TABLE ...] prints the tables of docs/calibration.md, and fails if a row
misses its target. A table is a module of `tools.calibration` with `DRAWS`, `cases()` and perhaps
`HEADS`; each case has `row(draws)`, which gives its cells and whether it failed.
"""

import argparse
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from multiprocessing import get_context

from tools import calibration
from tools.calibration.simulation import HEADS


def tables():
    names = (module.name for module in pkgutil.iter_modules(calibration.__path__))
    modules = {name: import_module(f"tools.calibration.{name}") for name in names}
    return {name: module for name, module in modules.items() if hasattr(module, "cases")}


def row(table, draws, number):
    return list(tables()[table].cases())[number].row(draws)


def line(cells):
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables()))
    parser.add_argument("--draws", type=int, help="Data sets for each row.")
    parser.add_argument("--processes", type=int)
    asked = parser.parse_args()
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
    failures = 0
    with ProcessPoolExecutor(asked.processes, get_context("spawn")) as pool:
        for name in asked.tables or tables():
            module = tables()[name]
            heads = getattr(module, "HEADS", HEADS)
            print(f"\n{line(heads)}\n{line(['---'] * len(heads))}")
            work = partial(row, name, asked.draws or module.DRAWS)
            for cells, failed in pool.map(work, range(len(list(module.cases())))):
                print(f"{line(cells)} MISSED" if failed else line(cells), flush=True)
                failures += failed
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
