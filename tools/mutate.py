"""Plants random faults in the numerical code, one at a time, and lists those that no test catches.

A fault changes an operator, a constant or a df, in a copy of the project. Only the tests that
reach its line are run. A survivor needs a reader's judgement: it may change no result, as when a
tolerance is doubled. Each run is a fork of this process, so the tool needs Linux or macOS.
"""

import argparse
import ast
import importlib
import json
import os
import random
import re
import shutil
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import coverage
import pytest

PROJECT = Path(__file__).resolve().parents[1]
COPIED = ("src", "tests", "tools", "docs", "README.md", "pyproject.toml")
SOURCE, TRACES = Path("src/groupwise"), Path("traces")
NUMERICAL = ("model", "distributions", "comparisons", "fits", "checks", "analyses")
#: Within those folders, the files that word, draw or dispatch.
NOT_NUMERICAL = re.compile(r"charts|notes|words|/(report|suggest|running)/")
#: These tests hold no statistical result, and are slow.
NOT_RUN = re.compile(r"tests/(cli|output|reading|request|web)/")
#: Loaded once, before the forks. groupwise is not, as each fork must load its own fault.
LIBRARIES = ("numpy", "scipy.linalg", "scipy.sparse", "scipy.stats", "polars", "pandas", "narwhals")

#: Each operator and what replaces it.
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
    ast.Lt: ast.Gt,
    ast.Gt: ast.Lt,
    ast.LtE: ast.GtE,
    ast.GtE: ast.LtE,
}
#: A fault in an index, an axis or a message would only crash or misspell, which flatters the tests.
SKIPPED_FIELDS = ("slice", "annotation", "returns", "decorator_list", "exc")
SKIPPED_KEYWORDS = ("axis", "maxsize")
NOT_NUMBERS = (ast.List, ast.ListComp, ast.Tuple, ast.JoinedStr)


@dataclass(frozen=True)
class Fault:
    """One expression or statement of a file, and the text that replaces it."""

    path: Path
    node: ast.AST
    replacement: str
    #: The lines whose tests may notice it.
    lines: range

    def planted_in(self, source: bytes) -> bytes:
        lines, node = source.splitlines(keepends=True), self.node
        start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
        end = sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset
        return source[:start] + self.replacement.encode() + source[end:]

    def __str__(self) -> str:
        place = f"{self.path.relative_to(SOURCE)}:{self.node.lineno}"
        return f"{place}  {ast.unparse(self.node)}  ->  {self.replacement}"


def replacement_for(node):
    """The faulty text for this node, or None if it is no operator, constant or df."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in SWAPS:
            if not any(isinstance(side, NOT_NUMBERS) for side in (left, right)):
                return f"({ast.unparse(ast.BinOp(left, SWAPS[type(op)](), right))})"
        case ast.AugAssign(target, op, value) if type(op) in SWAPS:
            if not isinstance(value, NOT_NUMBERS):
                return ast.unparse(ast.AugAssign(target, SWAPS[type(op)](), value))
        case ast.Compare(left, [op], right) if type(op) in SWAPS:
            return f"({ast.unparse(ast.Compare(left, [SWAPS[type(op)]()], right))})"
        case ast.Constant(value) if type(value) in (int, float):
            return repr(value * 2 if isinstance(value, float) and value else value + 1)
        case ast.Name(id=name, ctx=ast.Load()) | ast.Attribute(attr=name, ctx=ast.Load()):
            if name == "df" or name.endswith("_df"):
                return f"({ast.unparse(node)} + 1)"
    return None


def faults_in(path, node, lines, in_function=False):
    """Every fault that can be planted in this node and below it."""
    if isinstance(node, ast.JoinedStr) or getattr(node, "arg", None) in SKIPPED_KEYWORDS:
        return
    # A module's constants and a function's defaults are used on lines other than their own.
    if in_function and isinstance(node, ast.stmt):
        lines = range(node.lineno, node.end_lineno + 1)
    if replacement := replacement_for(node):
        yield Fault(path, node, replacement, lines)
    in_function = in_function or isinstance(node, ast.FunctionDef)
    for field, value in ast.iter_fields(node):
        is_called = field == "func" and replacement_for(value)  # a method named like a df
        if field in SKIPPED_FIELDS or is_called:
            continue
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST):
                yield from faults_in(path, child, lines, in_function)


def numerical_files():
    paths = (path for folder in NUMERICAL for path in (SOURCE / folder).rglob("*.py"))
    return sorted(path for path in paths if not NOT_NUMERICAL.search(path.as_posix()))


def all_faults():
    for path in numerical_files():
        source = path.read_bytes()
        yield from faults_in(path, ast.parse(source), range(source.count(b"\n") + 1))


def succeeds_in_fork(function, *arguments, cpu_seconds=0):
    """Whether the function returns True, in a silent child that is stopped after `cpu_seconds`."""
    if pid := os.fork():
        return os.waitpid(pid, 0)[1] == 0
    succeeded = False
    try:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
        succeeded = function(*arguments)
    finally:
        os._exit(0 if succeeded else 1)


class Recorder:
    """A pytest plugin that labels coverage by test, and times the tests that pass."""

    def __init__(self, tracer):
        self.tracer, self.seconds = tracer, {}

    def pytest_runtest_logstart(self, nodeid):
        self.tracer.switch_context(nodeid)

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.seconds[report.nodeid] = report.duration


def trace(test_file, record):
    """Write, for each passing test of the file, its time and the lines that it reaches."""
    tracer = coverage.Coverage(data_file=None, include=[f"{SOURCE}/*"], config_file=False)
    recorder = Recorder(tracer)
    with tracer.collect():
        pytest.main([str(test_file), "--tb=no"], [recorder])
    tests = {test: {"seconds": time, "lines": {}} for test, time in recorder.seconds.items()}
    for path in numerical_files():
        for line, contexts in tracer.get_data().contexts_by_lineno(str(path.resolve())).items():
            for test in tests.keys() & contexts:
                tests[test]["lines"].setdefault(str(path), []).append(line)
    record.write_text(json.dumps(tests))
    return True


def traced_tests():
    """Each test's time and lines. A file of tests is traced only once in a copy."""
    TRACES.mkdir(exist_ok=True)
    tests = {}
    for test_file in sorted(Path("tests").rglob("test_*.py")):
        if NOT_RUN.match(test_file.as_posix()):
            continue
        record = TRACES / f"{'-'.join(test_file.parts)}.json"
        if not record.exists() and not succeeds_in_fork(trace, test_file, record):
            sys.exit(f"{test_file} could not be traced.")
        tests |= json.loads(record.read_text())
    return tests


class Selector:
    """A pytest plugin that keeps only these tests, in this order."""

    def __init__(self, names):
        self.names = names

    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.names if name in by_name]


def pass_all(names):
    """Whether these tests pass. Files are loaded one by one, as the first often settles it."""
    sys.dont_write_bytecode = True
    by_file = defaultdict(list)
    for name in names:
        by_file[name.partition("::")[0]].append(name)
    for file in sorted(by_file, key=lambda file: not file.startswith("tests/cases/")):
        status = pytest.main([file, "-x", "--tb=no"], [Selector(by_file[file])])
        if status == pytest.ExitCode.TESTS_FAILED or status == pytest.ExitCode.INTERRUPTED:
            return False
    return True


def outcome_of(fault, tests, budget):
    """Plant the fault, run the quickest tests that reach it for `budget` seconds, and remove it."""
    reaching = [
        name
        for name, test in tests.items()
        if any(line in fault.lines for line in test["lines"].get(str(fault.path), ()))
    ]
    if not reaching:
        return "not reached"
    chosen, seconds = [], 0
    for name in sorted(reaching, key=lambda name: tests[name]["seconds"]):
        if seconds < budget:
            chosen.append(name)
            seconds += tests[name]["seconds"]

    source, status = fault.path.read_bytes(), fault.path.stat()
    fault.path.write_bytes(fault.planted_in(source))
    try:
        # A fault that makes a loop endless counts as caught.
        survived = succeeds_in_fork(pass_all, chosen, cpu_seconds=30 + 3 * seconds)
    finally:
        fault.path.write_bytes(source)
        os.utime(fault.path, ns=(status.st_atime_ns, status.st_mtime_ns))  # keeps its bytecode
    if not survived:
        return "caught"
    return "survived" if len(chosen) == len(reaching) else "survived the quickest"


def enter_copy(folder):
    """Copy the project to the folder, unless it is there already, and import from there."""
    if not (folder / SOURCE).exists():
        folder.mkdir(parents=True, exist_ok=True)
        for name in COPIED:
            copy = shutil.copytree if (PROJECT / name).is_dir() else shutil.copy
            copy(PROJECT / name, folder / name)
    os.chdir(folder)
    sys.path[:0] = [str(folder / "src"), str(folder)]
    os.environ["PYTHONPATH"] = os.pathsep.join(sys.path[:2])
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
        os.environ[name] = "1"
    for library in (*LIBRARIES, "hypothesis"):
        importlib.import_module(library)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="faults to draw")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the faults to plant")
    parser.add_argument("--budget", type=float, default=20, help="seconds of tests for a fault")
    parser.add_argument("--copy", type=Path, help="keep the copy and its traces here, for reuse")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        enter_copy((options.copy or Path(scratch)).resolve())
        tests, faults, outcomes = traced_tests(), list(all_faults()), Counter()
        print(f"{len(faults):,} possible faults, {len(tests):,} tests", flush=True)
        for number, fault in enumerate(
            random.Random(options.seed).sample(faults, options.count), 1
        ):
            if not options.only or number in options.only:
                outcome = outcome_of(fault, tests, options.budget)
                outcomes[outcome] += 1
                print(f"{number:3} {outcome:21} {fault}", flush=True)
        print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))


if __name__ == "__main__":
    main()
