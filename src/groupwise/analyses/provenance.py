"""What a report says of its data: how they were prepared, their checksum, and how to repeat it."""

import hashlib
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from groupwise.data.sample import Sample
from groupwise.findings.calls import call_to_copy
from groupwise.request.options import Options
from groupwise.request.saved import with_paths
from groupwise.version import __version__


def with_preparation(sample: Sample, methods: str) -> str:
    """Return a paragraph of methods after what was derived, and which rows were left out."""
    return f"{sample.source.prepared.in_words} {methods}".strip()


def to_reproduce(analysis: str, sample: Sample, options: Options) -> list[str]:
    """Return the call that repeats an analysis, and then the version, seed and checksum."""
    given = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in asdict(options).items()
        if value != getattr(Options, name) or name == "seed"
    }
    record = replace(sample.source.record(analysis), formula=sample.formula.text, options=given)
    return [
        call_to_copy(with_paths(record, lambda path: Path(path).name)),
        f"groupwise {__version__}, seed {options.seed}. {checksums(sample)}",
    ]


def checksums(sample: Sample) -> str:
    """Return the sentence that gives the SHA-256 of the data's files, or else of their values."""
    files = [file for file in (sample.source.file, sample.source.prepared.joined) if file]
    sums = {Path(file.path).name: file.checksum() for file in files}
    if sample.source.file is None or None in sums.values():
        return f"SHA-256 of the values analysed: {_of_values(sample)}."
    return " ".join(f"SHA-256 of {name}: {checksum}." for name, checksum in sums.items())


def _of_values(sample: Sample) -> str:
    """Return a checksum of each cell's levels and values, whatever the order of the rows."""
    layout = sample.layout
    levels = [[factor.levels, factor.codes.tolist()] for factor in layout.factors.values()]
    digest = hashlib.sha256(repr([levels, layout.n.tolist()]).encode("utf-8", "replace"))
    if sample.held is not None:
        values = sample.grouped
    else:  # an engine's sums vary in their last figures
        values = np.concatenate([sample.cells.mean, sample.cells.ss]).astype(np.float32)
    digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()
