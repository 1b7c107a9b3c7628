"""Loading a laboratory's sheet, which often has a column for each repeat."""

from groupwise.data.loading import Needs, load
from groupwise.data.sample import Sample
from groupwise.data.wide import lengthened
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Formula
from groupwise.request.options import Options


def samples_of(source: Source, formula: Formula, options: Options, needs: Needs) -> list[Sample]:
    """Load the samples. If `wide` names no factor of the formula, its columns are repeats."""
    wide = options.wide
    if wide is not None and wide not in (*formula.factors, *options.by):
        source, wide = lengthened(source, formula, wide, (*options.by, wide)), None
    return load(source, formula, options.by, wide, needs)
