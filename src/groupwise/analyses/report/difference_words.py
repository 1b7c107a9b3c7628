"""Which levels differ and by how much, in words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.analyses.compare import title_of
from groupwise.analyses.report.comparisons import Compared
from groupwise.arrays import Array
from groupwise.data.levels import as_number
from groupwise.data.sample import Sample
from groupwise.data.transforms import TRANSFORMS
from groupwise.errors import counted, listed
from groupwise.formula import term_name
from groupwise.options import Options
from groupwise.output.numbers import figure
from groupwise.procedures import PROCEDURES
from groupwise.tables import Table

_NAMED_PAIRS = 3


def differences_in_words(sample: Sample, compared: Compared, options: Options) -> str:
    pairs = compared.flat("pairs")
    tested = np.flatnonzero(~np.isnan(pairs["se"]))
    if not tested.size:
        return ""
    by_size = tested[np.argsort(-np.abs(pairs["difference"][tested]), kind="stable")]
    differing = by_size[pairs["differ"][by_size].astype(bool)]
    wording = _Wording(sample, compared, options, pairs)
    scope = f"Comparing {term_name(compared.factor)}"
    scope += f" within each {listed(compared.within)}" * bool(compared.within)
    if not differing.size:
        return (
            f"{scope}, no pair can be told apart ({title_of(options)}), though differences may "
            f"exist. In the widest gap, {wording.pair(by_size[0])}."
        )
    verb = "differs" if differing.size == 1 else "differ"
    return (
        f"{scope}, {differing.size:,} of {counted(tested.size, 'pair')} {verb} "
        f"({title_of(options)}){'. The widest gaps' * (differing.size > _NAMED_PAIRS)}: "
        f"{'; '.join(map(wording.pair, differing[:_NAMED_PAIRS]))}."
    )


@dataclass(frozen=True)
class _Wording:
    sample: Sample
    compared: Compared
    options: Options
    pairs: Table

    def pair(self, row: int) -> str:
        high, low, within = (self.pairs[name][row] for name in ("level", "versus", "within"))
        ends = np.array([self.pairs[end][row] for end in ("lower", "difference", "upper")])
        if ends[1] < 0:
            high, low, ends = low, high, -ends[::-1]
        first, second = self._named(high), self._named(low) + f" at {within}" * bool(within)
        if (PROCEDURES[self.options.test].method or self.options.method) == "rank":
            medians = f"{self._medians[within, high]} and {self._medians[within, low]}"
            return f"{first} ranks above {second} (medians {medians})"
        transform = self.sample.response.transform
        if transform in ("log", "log10", "log2"):
            ratio, limits = self._sizes(TRANSFORMS[transform].back(np.clip(ends, -300, 300)))
            return f"{first} is {ratio} times {second}{limits}"
        size, limits = self._sizes(ends)
        scale = f" on the {transform} scale" * bool(transform)
        return f"{first} exceeds {second} by {size}{scale}{limits}"

    def _named(self, level: str) -> str:
        """A bare number would be taken for an amount."""
        return level if as_number(level) is None else f"{term_name(self.compared.factor)} {level}"

    def _sizes(self, ends: Array) -> tuple[str, str]:
        lower, size, upper = (figure(value, like=ends[1]) for value in ends)
        limits = f" ({100 * (1 - self.options.alpha):g}% limits {lower} to {upper})"
        return size, limits * bool(np.isfinite(ends).all())

    @cached_property
    def _medians(self) -> dict[tuple[str | None, str], str]:
        groups, limits = self.compared.flat("groups"), self.sample.censoring
        term = self.compared.within + self.compared.factor
        known = dict(zip(self.sample.layout.labels(term), self.sample.medians(term), strict=True))
        own = self.compared.findings.tables["groups"]
        cells = zip(*(own[name] for name in (*own.own, "level")), strict=True)
        texts = {}
        for within, cell in zip(groups["within"], cells, strict=True):
            median = known[":".join(cell)]
            texts[within, cell[-1]] = figure(median)
            if limits and np.isinf(median):
                texts[within, cell[-1]] = limits.floor_label if median < 0 else limits.ceiling_label
        return texts
