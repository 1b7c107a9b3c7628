"""An interlaboratory study: the formula's reading, what the user left out, and each material."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groupwise.analyses.laboratory.precision.material import Material
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, NotApplicableError, quoted, unknown
from groupwise.request.formula import Formula


@dataclass(frozen=True)
class Study:
    """The results of an interlaboratory study by material, less those that were excluded."""

    sample: Sample
    materials: list[Material]
    #: How many results each name of `exclude` stands for here, if any.
    excluded: dict[str, int]
    excluded_results: int

    @classmethod
    def of(cls, sample: Sample, exclude: Sequence[str]) -> "Study":
        """Build the study. `exclude` names laboratories, or cells as 'laboratory:material'."""
        layout, formula = sample.layout, sample.formula
        labs = np.array(layout.labels(formula.treatments, np.arange(layout.size)), dtype=object)
        names = np.array(_cell_names(sample), dtype=object)
        kept, excluded = np.ones(layout.size, dtype=bool), {}
        for name in exclude:
            named = (labs == name) | (names == name)
            if named.any():
                excluded[name] = int(layout.n[named].sum())
                kept &= ~named
        cells = _measured_cells(sample, kept)
        groups = layout.partition(formula.blocks)
        titles = layout.labels(formula.blocks) or [""]
        materials = []
        for title, every in zip(titles, groups.split(), strict=True):
            at = every[kept[every]]
            if at.size:
                summaries = layout.n[at], cells.mean[at, 0], cells.ss[at, 0]
                materials.append(Material(title, list(labs[at]), *summaries, cells.origin.item()))
        study = cls(sample, materials, excluded, int(layout.n[~kept].sum()))
        study._require_a_usable_material()
        return study

    @property
    def lab_column(self) -> str:
        return self.sample.formula.treatments[0]

    @property
    def material_column(self) -> str:
        """The name of the column of materials; empty if the formula names none."""
        return "".join(self.sample.formula.blocks)

    @property
    def usable(self) -> list[Material]:
        """The materials that have enough results for a precision."""
        return [material for material in self.materials if material.is_usable]

    @property
    def laboratories(self) -> list[str]:
        """The laboratories that are left after exclusion, in the order of their levels."""
        left = {lab for material in self.materials for lab in material.laboratories}
        return [lab for lab in self.sample.layout.factors[self.lab_column].levels if lab in left]

    def _require_a_usable_material(self) -> None:
        if self.usable:
            return
        where = " for any one material" if self.material_column else ""
        after = " after 'exclude'" if self.excluded else ""
        if any(material.p > 1 for material in self.materials):
            raise NotApplicableError(
                f"No laboratory of {self.lab_column!r} has two results{where}{after}, so there is "
                "no repeatability. Give each result its own row, or write mean_sd(mean, sd, n)."
            )
        raise NotApplicableError(
            f"{self.lab_column!r} has fewer than two laboratories{where}{after}, so there is no "
            "reproducibility. Check that the first name after '~' is that of the laboratories."
        )


def require_formula(formula: Formula) -> None:
    """Refuse any formula but 'result ~ laboratory', with or without '| material'."""
    if formula.error_terms or len(formula.treatments) != 1 or len(formula.blocks) > 1:
        raise BadInputError(
            "precision takes 'result ~ laboratory', or 'result ~ laboratory | material' for "
            "several materials. Put any further factor in 'by'."
        )
    formula.require_plain("precision")


def require_known(exclude: Sequence[str], samples: Sequence[Sample]) -> None:
    """Refuse a name in `exclude` that occurs in no response or subset."""
    known: dict[str, None] = {}
    for sample in samples if exclude else ():
        known |= dict.fromkeys(sample.layout.labels(sample.formula.treatments))
        known |= dict.fromkeys(_cell_names(sample))
    for name in exclude:
        if name not in known:
            what = "a laboratory, or a 'laboratory:material' cell, with results to exclude"
            raise unknown(name, what, list(known), most=12)


def _cell_names(sample: Sample) -> list[str]:
    """Return each cell's name as `exclude` spells it."""
    factors = sample.formula.treatments + sample.formula.blocks
    return sample.layout.labels(factors, np.arange(sample.layout.size))


def _measured_cells(sample: Sample, kept: Array) -> Cells:
    """Return the cells' summaries. Non-detects are refused, unless their cells are excluded."""
    if sample.censoring is None:
        return sample.cells
    rows, names = sample.rows, _cell_names(sample)
    spoilt = [
        names[at] for at in np.unique(rows.cell.index[sample.censoring.beyond != 0]) if kept[at]
    ]
    if spoilt:
        raise NotApplicableError(
            f"{sample.response.column!r} has non-detects ({sample.censoring.labels}), which "
            f"cannot be averaged, in {quoted(spoilt)}. Give the measured values, or name those "
            "in 'exclude'."
        )
    return Cells.of(rows.values[rows.cell.order], sample.layout.n)
