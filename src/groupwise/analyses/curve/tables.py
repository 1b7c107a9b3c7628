"""The tables of a study of curves."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.curve.study import Reading, Study
from groupwise.arrays import Array
from groupwise.distributions._classical import t_isf
from groupwise.findings.tables import Table, stacked
from groupwise.model.curves.shapes import Quantity
from groupwise.request.formula import term_name

#: The parameters that are on the scale of the response.
_HEIGHTS = ("bottom", "top", "intercept", "plateau")


def tables_of(study: Study) -> dict[str, Table]:
    tables = {
        "parameters": _parameters(study),
        "doses": _doses(study),
        "pairs": stacked(_pairs(study, reading) for reading in study.readings),
    }
    if unit := study.assay.unit:  # in each row, since another subset may have another
        tables = {k: t.with_columns(dose_unit=[unit] * len(t)) for k, t in tables.items()}
        is_dose = ~np.isin(tables["parameters"]["parameter"], (*_HEIGHTS, "slope"))
        units = np.where(is_dose, np.array(unit, dtype=object), np.array(None))
        tables["parameters"] = tables["parameters"].with_columns(dose_unit=units)
    return tables | {"tests": _tests(study), "models": _models(study)}


def per_cent(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"


def _by_level(study: Study, caption: str, key: str, rows: dict[str, dict[str, Array]]) -> Table:
    """Return a table with a row for each curve and each name in `rows`, curve by curve."""
    levels, first = study.assay.levels, next(iter(rows.values()))
    columns = {name: np.array([row[name] for row in rows.values()]).T.ravel() for name in first}
    names = {"level": [level for level in levels for _ in rows], key: list(rows) * len(levels)}
    table = Table.of(caption, **names, **columns)
    return table.shown_as(headings={"level": term_name(study.assay.factors) or "Level"})


def _parameters(study: Study) -> Table:
    shape, rows = study.fit.shape, {}
    for name, estimate in study.inference.parameters.items():
        value = estimate.value + (study.setting.origin if name in _HEIGHTS else 0)
        if name in study.request.fixed and name in _HEIGHTS:
            value = np.full(value.size, study.request.fixed[name])
        margin = t_isf(study.alpha / 2, estimate.df) * estimate.se
        lower, upper = value - margin, value + margin
        if name == shape.position:
            lower, upper = _position_limits(study).T
        rows[name] = {
            "estimate": value,
            "se": estimate.se,
            "df": estimate.df,
            "lower": lower,
            "upper": upper,
        }
    caption = f"Parameters of {shape.equation}, with {per_cent(study.alpha)} limits"
    return _by_level(study, caption, "parameter", rows)


def _position_limits(study: Study) -> Array:
    """Return profile limits for the ed50, the join or the rate."""
    name = study.fit.shape.position
    same = (each for each in study.readings if each.quantity.name.lower() == name)
    position = Quantity(name, lambda _, theta: np.exp(theta[0]), "position")
    limits = next(same, Reading(position, study.inference)).limits
    return _finite(1 / limits[:, ::-1] if name == "rate" else limits)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _doses(study: Study) -> Table:
    rows = {
        reading.quantity.name: {
            "estimate": reading.estimate.value,
            "se": reading.estimate.se,
            "df": reading.estimate.df,
            "lower": _finite(reading.limits[:, 0]),
            "upper": _finite(reading.limits[:, 1]),
            "outside": reading.is_outside,
        }
        for reading in study.readings
    }
    caption = f"Estimates of {study.assay.dose}, with {per_cent(study.alpha)} profile limits"
    table = _by_level(study, caption, "quantity", rows)
    return table.shown_as(hidden=["df"] if table["outside"].any() else ["df", "outside"])


def _pairs(study: Study, reading: Reading) -> Table:
    pairs, levels = reading.pairs, np.array(study.assay.levels, dtype=object)
    ends = np.array([pairs.difference + side * pairs.margin for side in (0, -1, 1)])
    is_relative = reading.quantity.is_relative
    ratios = _finite(np.exp(ends)) if is_relative else np.full(ends.shape, np.nan)
    table = Table.of(
        f"The curves compared, with Tukey's p-values and {per_cent(study.alpha)} limits",
        quantity=[reading.quantity.name] * pairs.p.size,
        level=levels[pairs.first],
        versus=levels[pairs.second],
        difference=pairs.difference,
        se=pairs.se,
        df=pairs.df,
        lower=ends[1],
        upper=ends[2],
        p=pairs.p,
        differ=np.where(np.isnan(pairs.p), np.array(None), pairs.p < study.alpha),
        ratio=ratios[0],
        ratio_lower=ratios[1],
        ratio_upper=ratios[2],
    )
    if reading.is_lopsided.any():
        footnote = (
            f"Comparisons of the {reading.quantity.name} are rough"
            f"{study.assay.named(reading.is_lopsided)}, and their limits may be too narrow."
        )
        table = replace(table, view=replace(table.view, footnote=footnote))
    if not is_relative:
        return table
    order = ["ratio", "ratio_lower", "ratio_upper", "df", "p", "differ"]
    return table.shown_as(order, hidden=["difference", "se", "lower", "upper", "dose_unit"])


def _tests(study: Study) -> Table:
    rows = [{"term": term, **test._asdict()} for term, test in study.tests.items()]
    table = Table.from_rows("Tests of the curves", "term df statistic error_df p", rows)
    return table.shown_as(headings={"term": "Test"})


def _models(study: Study) -> Table:
    fits = study.fits
    return Table.of(
        "The models that these doses allow; a smaller AIC is better",
        model=[fit.shape.name for fit in fits],
        parameters=[fit.parameters for fit in fits],
        rss=[fit.least for fit in fits],
        aic=[fit.criterion.aic(fit.least, fit.parameters) for fit in fits],
    )
