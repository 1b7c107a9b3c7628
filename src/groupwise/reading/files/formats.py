"""Formats that name their own columns, and those that are known but not read."""

import io
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from groupwise.errors import BadInputError, quoted
from groupwise.findings.notes import info
from groupwise.reading.columns.engines import lazy_source
from groupwise.reading.columns.frames import frame_source, series_of
from groupwise.reading.columns.source import LARGE, Source, of_columns
from groupwise.reading.files.encodings import decoded
from groupwise.reading.files.statistical import statistical_source

#: A file on disk, or its bytes.
Held = Path | bytes

#: A byte-order mark, any comments, and the first name of a record.
_JSON = re.compile(rb'[\xbb-\xff]{0,3}((#|//|```).*\n)*\s*(\[\s*)?\{\s*"[^\n]*"\s*:')
_EXPORT = "Export the table as CSV or .xlsx."
_UNPACK = "Unpack it, and give the file inside."
#: How each starts, what it is, and what to do.
_NOT_READ = [
    (rb"%PDF-", "a PDF document", "Ask for the table as CSV or .xlsx."),
    (rb"\{\\rtf", "an RTF document", "Copy its table into a workbook."),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", "In R, save it with write.csv."),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb".{8}DUCK.\0", "a DuckDB database", "In Python, pass one of its tables as a relation."),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"\x89HDF", "an HDF5 or NetCDF file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"MATLAB [57]\.", "a MATLAB file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "In Python, pass its columns in a dict."),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", "In Python, pass the data frame itself."),
    (rb"Obj\x01", "an Avro file", "Save it as Parquet."),
    (rb"ORC[\0-\x08\x0b-\x1f]|ORC\n[\0-\x08]", "an ORC file", "Save it as Parquet."),
    (rb"FEA1\0", "a Feather file of version 1", "Save it again with a newer library."),
    (rb"\xff\xff\0\0[\x03\x07]\0\0\0", "a JMP table", _EXPORT),
    (rb"BZh[1-9]1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive", _UNPACK),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0", "a picture, not text", "Give the data file."),
    (rb"\W*<\?xml.*GraphPadPrism", "a GraphPad Prism file", _EXPORT),
    (rb"\W*<\?xml.*office:spreadsheet", "an XML spreadsheet", "Open it, and save it as .xlsx."),
    (rb"\W*<\?xml", "XML", _EXPORT),
    (rb"MIME-Version:", "a web archive", "Open it in a spreadsheet, and save it as .xlsx."),
]
#: The function of pyreadstat that reads each.
_STATISTICAL = [
    (rb"\$FL[23]@\(#\)", "SPSS", "read_sav"),
    (rb".{200}.{0,400}SPSSPORT", "SPSS", "read_por"),
    (rb"\0{12}\xc2\xea\x81\x60", "SAS", "read_sas7bdat"),
    (rb"HEADER RECORD\*{7}LIB", "SAS", "read_xport"),
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0", "Stata", "read_dta"),
]
#: What marks a folder whose log says which of its Parquet files count.
_LOGS = {"_delta_log": "a Delta", "metadata/*.metadata.json": "an Iceberg", ".hoodie": "a Hudi"}


def reader_of(start: bytes, end: bytes, encoding: str | None) -> Callable[[Held], Source] | None:
    """Return the reader for a file with these first and last bytes, or None if it is text.

    A format that is known but not read is refused, with what to do instead.
    """
    # A column may be called PAR1, but text has no control characters.
    if start.startswith(b"PAR1") and (
        end.endswith(b"\0PAR1")
        or re.search(b"[\0-\x08\x15]", start)
        or b"\n" not in start.replace(b"\r", b"\n")
    ):
        return _parquet
    if start.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
        return partial(_arrow, stream=not start.startswith(b"ARROW1"))
    if _JSON.match(start.replace(b"\0", b"")):
        return partial(_json, encoding=encoding)
    for signature, program, function in _STATISTICAL:
        if re.match(signature, start, re.DOTALL):
            return partial(
                statistical_source, program=program, function=function, encoding=encoding
            )
    for signature, what, remedy in _NOT_READ:
        if re.match(signature, start, re.DOTALL):
            raise BadInputError(f"The file is {what}, which is not read. {remedy}")
    return None


@contextmanager
def _undamaged(what: str) -> Iterator[None]:
    """Turn Polars' failure to read a file into a BadInputError that calls it `what`."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise BadInputError(f"The {what} is damaged ({reason}). Save it again.") from None


def _file(held: Held) -> Path | io.BytesIO:
    return io.BytesIO(held) if isinstance(held, bytes) else held


def _of_scan(lazy: pl.LazyFrame) -> Source:
    """Return the source for a scan, which stays lazy only if it is large."""
    large = lazy.select(pl.len()).collect().item() >= LARGE
    return lazy_source(lazy) if large else frame_source(lazy.collect())


def _parquet(held: Held) -> Source:
    with _undamaged("Parquet file"):
        lazy = pl.scan_parquet(_file(held), glob=False)
        stored = pl.read_parquet_metadata(_file(held)).get("pandas", "{}")
        # pandas puts its index last. It holds the rows' labels, which come first here.
        names = lazy.collect_schema().names()
        listed = re.search(r'"index_columns": *\[([^\]{]*)\]', stored)
        index = [n for n in json.loads(f"[{listed[1] if listed else ''}]") if n in names]
        index = [name for name in index if not name.startswith("__index_level_")]
        order = [names.index(name) for name in dict.fromkeys([*index, *names])]
        return replace(
            _of_scan(lazy.select(pl.nth(order)) if index else lazy), index_width=len(index)
        )


def parquet_folder(folder: Path) -> Source:
    """Return a folder of Parquet files, as Spark and Arrow write it, as one source.

    A subfolder such as 'year=2020' gives a column.
    """
    for log, system in _LOGS.items():
        if any(folder.glob(log)):
            raise BadInputError(
                f"{str(folder)!r} is {system} table, whose files also hold replaced and deleted "
                "rows. Open it with Spark, DuckDB or Polars, and pass that frame."
            )
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.suffix in (".parquet", ".pq", ".parq")
        and not any(part[0] in "._" for part in file.relative_to(folder).parts)
        and file.is_file()
    ]
    if not files:
        raise BadInputError(
            f"{str(folder)!r} is a folder without Parquet files. Give the path of a data file."
        )
    with _undamaged("folder of Parquet files"):
        scans = [_with_partition(file, folder) for file in files]
        schemas = [scan.collect_schema() for scan in scans]
        for file, schema in zip(files, schemas, strict=True):
            if odd := schema.keys() ^ schemas[0].keys():
                raise BadInputError(
                    f"{file.name!r} and {files[0].name!r} differ in the columns "
                    f"{quoted(sorted(odd))}. A folder must hold one table."
                )
        if any(schema != schemas[0] for schema in schemas):
            # By way of text, or a short float's 0.1 would be another level than a long one's.
            widened = pl.col(pl.Float32).cast(pl.String).cast(pl.Float64)
            scans = [scan.with_columns(widened) for scan in scans]
        source = _of_scan(pl.concat(scans, how="diagonal_relaxed"))
    note = info("files", f"The folder's {len(files):,} Parquet files were read as one table.")
    return replace(source, notes=[note])


def _with_partition(file: Path, folder: Path) -> pl.LazyFrame:
    """Return a file's scan with a column of text for each folder such as 'plot=01' above it."""
    from urllib.parse import unquote

    parts = (unquote(part).partition("=") for part in file.relative_to(folder).parts[:-1])
    levels = {
        name: None if level == "__HIVE_DEFAULT_PARTITION__" else level
        for name, sign, level in parts
        if sign
    }
    scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    return scan.with_columns(pl.lit(level, pl.String).alias(name) for name, level in levels.items())


def _arrow(held: Held, stream: bool) -> Source:
    raw = io.BytesIO(held if isinstance(held, bytes) else held.read_bytes())
    with _undamaged("Arrow file"):
        return frame_source(pl.read_ipc_stream(raw) if stream else pl.read_ipc(raw))


def _json(held: Held, encoding: str | None) -> Source:
    """Read JSON with a record on each line, or one list of them. A field may change type."""
    text, _, notes = decoded(held if isinstance(held, bytes) else held.read_bytes(), encoding)
    lines = [
        (line, record)
        for line, record in enumerate(text.split("\n"), start=1)
        if record.strip() and not record.startswith(("#", "//", "```"))
    ]
    listed = lines[0][1].lstrip().startswith("[") if lines else False
    if listed:
        lines = [(lines[0][0], "\n".join(record for _, record in lines))]
    records: list[Any] = []
    for line, record in lines:
        try:
            records += json.loads(record) if listed else [json.loads(record)]
        except (ValueError, RecursionError) as error:
            raise BadInputError(
                f"The file is JSON, but line {line - 1 + getattr(error, 'lineno', 1)} is not a "
                "whole record. Write one record on each line, or one list of records."
            ) from None
    if not all(isinstance(record, dict) for record in records) or len(records) < 2:
        raise BadInputError("The file is JSON, but no table. It needs a record for each row.")
    names = list(dict.fromkeys(name for record in records for name in record))
    columns = [series_of([record.get(name) for record in records]) for name in names]
    source = Source(names, of_columns(columns), notes=notes)
    if listed:
        return source
    return replace(source, lines=np.array([line for line, _ in lines]), line_word="line")
