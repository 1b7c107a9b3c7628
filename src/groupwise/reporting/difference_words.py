"""Which levels differ and by how much, in words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.columns.levels import as_number
from groupwise.data.ranks import medians
from groupwise.data.sample import Sample
from groupwise.errors import counted, listed
from groupwise.findings.numbers import figure
from groupwise.findings.tables import Table
from groupwise.formula import term_name
from groupwise.procedures import PROCEDURES
from groupwise.reporting.comparisons import Compared, title_of

_NAMED_PAIRS = 3


def differences_in_words(sample: Sample, compared: Compared, overall_p: float) -> str:
    pairs, title = compared.flat("pairs"), title_of(compared.options)
    scope = f"Comparing {term_name(compared.factor)}"
    scope += f" within each {listed(compared.within)}" * bool(compared.within)
    tested = np.flatnonzero(~np.isnan(pairs["se"]))
    if not tested.size:
        return f"{scope}, no pair can be tested: see the notes."
    by_size = tested[np.argsort(-np.abs(pairs["difference"][tested]), kind="stable")]
    differing = by_size[pairs["differ"][by_size].astype(bool)]
    wording = _Wording(sample, compared, pairs)
    untested = len(pairs) - tested.size
    close = f" Another {counted(untested, 'pair')} cannot be tested." * bool(untested)
    if not differing.size:
        if pairs["difference"][by_size[0]]:
            close = f" In the widest gap, {wording.pair(by_size[0])}.{close}"
        return (
            f"{scope}, no {'tested ' * bool(untested)}pair can be told apart ({title}), though "
            f"differences may exist.{close}"
        )
    if overall_p >= compared.options.alpha and not compared.within:
        close += " The overall test is not significant, so treat this with caution."
    verb = "differs" if differing.size == 1 else "differ"
    share = "the one pair" if tested.size == 1 else f"{differing.size:,} of {tested.size:,} pairs"
    widest = ". The widest gaps" * (differing.size > _NAMED_PAIRS)
    named = "; ".join(map(wording.pair, differing[:_NAMED_PAIRS]))
    return f"{scope}, {share} {verb} ({title}){widest}: {named}.{close}"


@dataclass(frozen=True)
class _Wording:
    sample: Sample
    compared: Compared
    pairs: Table

    def pair(self, row: int) -> str:
        high, low, within = (self.pairs[name][row] for name in ("level", "versus", "within"))
        ends = np.array([self.pairs[end][row] for end in ("lower", "difference", "upper")])
        if ends[1] < 0:
            high, low, ends = low, high, -ends[::-1]
        first, second = self._named(high), self._named(low) + f" at {within}" * bool(within)
        options = self.compared.options
        if (PROCEDURES[options.test].method or options.method) == "rank":
            both = f"{self._medians[within, high]} and {self._medians[within, low]}"
            return f"{first} ranks above {second} (medians {both})"
        transform = self.sample.response.transform
        if transform and transform.is_plain_logarithm:
            ratio, limits = self._sizes(transform.back(np.clip(ends, -300, 300)))
            return f"{first} is {ratio} times {second}{limits}"
        size, limits = self._sizes(ends)
        scale = f" on the {transform.words} scale" if transform else ""
        return f"{first} exceeds {second} by {size}{scale}{limits}"

    def _named(self, level: str) -> str:
        """A bare number would be taken for an amount."""
        return level if as_number(level) is None else f"{term_name(self.compared.factor)} {level}"

    def _sizes(self, ends: Array) -> tuple[str, str]:
        lower, size, upper = (figure(value, like=ends[1]) for value in ends)
        limits = f" ({100 * (1 - self.compared.options.alpha):g}% limits {lower} to {upper})"
        return size, limits * bool(np.isfinite(ends).all())

    @cached_property
    def _medians(self) -> dict[tuple[str | None, str], str]:
        """In the data's own units. One that depends on a non-detect is given as a bound."""
        sample, term = self.sample, self.compared.within + self.compared.factor
        values, limits = sample.ordinal, sample.censoring
        if limits is not None:
            values = np.clip(values, limits.floor, limits.ceiling)
        if sample.response.transform:
            values = sample.response.transform.back(values)
        bounds = zip(sample.medians(term), medians(values, sample.row_groups(term)), strict=True)
        texts = [{-np.inf: "<", np.inf: ">"}.get(exact, "") + figure(at) for exact, at in bounds]
        known = dict(zip(sample.layout.labels(term), texts, strict=True))
        own = self.compared.findings.tables["groups"]
        cells = zip(*(own[name] for name in (*own.own, "level")), strict=True)
        return {
            (within, cell[-1]): known[":".join(cell)]
            for within, cell in zip(self.compared.flat("groups")["within"], cells, strict=True)
        }
