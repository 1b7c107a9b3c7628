"""The one df that no term of a factorial tests: an added control, or centre points, against it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.separation import hidden_levels
from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit
from groupwise.reading.columns.levels import as_numbers
from groupwise.request.formula import RESIDUAL, Term
from groupwise.request.options import Options


@dataclass(frozen=True)
class ControlContrast:
    """The added cell's mean less the average of the factorial's cells, and its F test."""

    #: The cell's label, such as 'none:0'.
    label: str
    #: Whether the cell lies midway between two numeric levels of every factor.
    is_centre: bool
    difference: float
    se: float
    df: float

    @property
    def name(self) -> str:
        return "curvature" if self.is_centre else "control v rest"

    @property
    def f(self) -> float:
        return (self.difference / self.se) ** 2

    @property
    def p(self) -> float:
        return float(f_sf(self.f, 1, self.df))


def control_contrast(fit: Fit) -> ControlContrast | None:
    """Return the contrast of a factorial's added cell; None if there is none, or it has no test."""
    control, layout = fit.design.added_control, fit.design.layout
    if control is None:
        return None
    try:
        (family,) = fit.means(control.factors, ()).families
    except NotApplicableError:  # this kind of fit has no means
        return None
    means = family.estimates
    is_added = control.cells[layout.partition(control.factors).members]
    weights = np.where(is_added, 1, -1 / (is_added.size - 1))
    (variance,), (df,) = means.of_contrasts(weights[None])
    if np.ptp(means.classes) or np.isnan(variance) or hidden_levels(means).any():
        return None

    def is_midway(name: str) -> bool:
        factor = layout.factors[name]
        numbers, own = as_numbers(factor.levels), factor.codes[control.cells][0]
        known = [number for number in numbers if number is not None]
        return len(known) == len(numbers) == 3 and math.isclose(
            known[own], sum(known) / 3, abs_tol=1e-12
        )

    label = means.levels[int(is_added.argmax())]
    is_centre = all(map(is_midway, control.factors))
    return ControlContrast(label, is_centre, float(weights @ means.mean), variance**0.5, df)


def is_added_control(fit: Fit, term: Term, groups: Table) -> Array:
    """Mark the row of a factor's means that is an added control, which its test leaves out."""
    control = fit.design.added_control
    if control is None or len(term) > 1 or not set(term) <= set(control.factors):
        return np.zeros(len(groups), dtype=bool)
    return np.isin(groups["level"], fit.design.layout.labels(term, np.flatnonzero(control.cells)))


def p_of_control(fit: Fit) -> dict[str, float]:
    """Return the p-value of any added control or centre point, under its row's name."""
    contrast = control_contrast(fit)
    return {contrast.name: contrast.p} if contrast else {}


def tables_with_control(fit: Fit) -> dict[str, Table]:
    """Return the fit's tables, with a row in `tests` for any added control or centre points."""
    tables, contrast = fit.tables, control_contrast(fit)
    if contrast is None or fit.options.ss_type == 1:  # in turn, the first factor takes that df
        return tables
    tests, f = tables["tests"], contrast.f
    row = {"term": contrast.name, "df": 1, "test": "F", "statistic": f, "error_df": contrast.df}
    row["p"] = contrast.p
    has_residual = tests["term"][-1] == RESIDUAL
    if "ms" in tests.columns and has_residual and not fit.design.random_terms:
        row |= {"ss": f * tests["ms"][-1], "ms": f * tests["ms"][-1], "error_term": RESIDUAL}
    added = Table.of("", **{name: row[name] for name in tests.columns if name in row})
    end = len(tests) - has_residual
    whole = stacked([tests.take(slice(end)), added, tests.take(slice(end, None))])
    view = tests.view
    if fit.options.p_method != Options.p_method:
        view = replace(
            view, footnote=f"{view.footnote} The p of {contrast.name} is from F.".strip()
        )
    return tables | {"tests": replace(whole, view=view)}
