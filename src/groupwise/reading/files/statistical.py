"""The files of SPSS, SAS and Stata, through pyreadstat."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from groupwise.errors import BadInputError, installing, quoted
from groupwise.findings.notes import info
from groupwise.reading.columns.frames import series_of
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.order import in_natural_order
from groupwise.reading.columns.source import Source, of_columns


def statistical_source(
    held: Path | bytes, program: str, function: str, encoding: str | None
) -> Source:
    """Return the source for a file of `program`, which pyreadstat's `function` reads.

    Value labels take the place of codes where every code has one of its own.
    """
    data, about = _read(held, program, function, encoding)
    columns, labelled, coded = [], [], []
    for name, values in data.items():
        if about.readstat_variable_types.get(name) == "float":
            # Stata's usual type is short, and its 0.1 arrives as 0.100000001490116.
            values = [np.float32(v) if isinstance(v, float) else v for v in values]
        value_labels = about.variable_value_labels.get(name, {})
        words = {label(code): label(word) for code, word in value_labels.items()}
        codes = [label(value) for value in values] if words else []
        levels = _as_levels(codes, words)
        columns.append(series_of(list(values)) if levels is None else levels)
        if levels is not None:
            labelled.append(name)
        elif words.keys() & codes:
            coded.append(name)
    notes = []
    if labelled:
        message = f"Value labels stand for the codes of {quoted(labelled)}."
        notes.append(info("value-labels", message))
    if coded:
        message = f"The codes of {quoted(coded)} were kept, as not each has a label of its own."
        notes.append(info("value-labels", message))
    return Source(list(data), of_columns(columns), notes=notes)


def _read(held: Path | bytes, program: str, function: str, encoding: str | None) -> Any:
    try:
        import pyreadstat
    except ImportError:
        raise BadInputError(
            f"The file is from {program}. Export it as CSV, or add the package that reads it: "
            + installing("pyreadstat")
        ) from None
    takes_encoding = function != "read_por"  # a portable file carries its own table of letters
    stated = {"encoding": encoding} if encoding and takes_encoding else {}
    with tempfile.TemporaryDirectory() as folder:
        path = held if isinstance(held, Path) else Path(folder, "data")
        if isinstance(held, bytes):
            path.write_bytes(held)
        try:
            return getattr(pyreadstat, function)(str(path), output_format="dict", **stated)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise BadInputError(
                f"The {program} file is damaged, or in another encoding ({error}). Save it again, "
                "or set the option 'encoding', as to 'cp1252' or 'utf-8'."
            ) from None


def _as_levels(codes: Sequence[str], words: Mapping[str, str]) -> pl.Series | None:
    """Return the codes' labels as a factor, or None unless each code has one of its own.

    Where only some have, as the ends of a scale do, the column is a measurement.
    """
    used = in_natural_order(set(codes) - {""})
    if not used or not words.keys() >= set(used):
        return None
    level_of = {code: words[code] or code for code in used}
    if len(set(level_of.values())) < len(used):
        return None
    return pl.Series([level_of.get(code) for code in codes], dtype=pl.Enum(list(level_of.values())))
