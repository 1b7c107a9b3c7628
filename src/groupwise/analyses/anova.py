"""`anova`: the tables of whichever fit the options choose. The fits are in `fits/`.

For the classical table, `model.linear` gives the sums of squares, each term's error and F, and
`fits.classical.mean_squares` lays them out.
"""

from collections.abc import Sequence

from groupwise.analyses import screening
from groupwise.analyses.charts.observed import data_charts
from groupwise.analyses.running.analysis import Analysis
from groupwise.checks.catalogue import is_open_to_doubt, notes_from_cells
from groupwise.data.sample import Sample
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution
from groupwise.fits.added_control import tables_with_control
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of, kind_of, needs_of
from groupwise.request.options import Options

#: Up to this many responses are analysed one by one, if the design calls for checks of each. Beyond
#: that they are fitted together, unchecked, for speed. It is a judgement.
_CHECKED_ALONE = 200


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the analysis of variance of one sample, with the checks that need only its cells."""
    fit = fit_of(sample, options)
    if screening.applies(sample, options):
        return screening.analyse(sample, options)
    return _findings(fit, [sample], notes_from_cells(fit))


def together(samples: Sequence[Sample], options: Options) -> Findings | None:
    """Analyse responses that share a layout in one pass; or return None to have each run alone."""
    fit = kind_of(samples[0].formula, options).of_several(samples, options)
    if fit is None or screening.applies(samples[0], options) or fit.design.added_control:
        return None
    if len(samples) <= _CHECKED_ALONE and is_open_to_doubt(fit.design):
        return None
    notes = []
    if is_open_to_doubt(fit.design):
        message = (
            f"With over {_CHECKED_ALONE} responses, none is checked for subsamples or repeated "
            "measures. Run check on those that matter."
        )
        notes.append(caution("unchecked", message))
    return _findings(fit, samples, notes)


def _findings(fit: Fit, samples: Sequence[Sample], checked: list[Note]) -> Findings:
    formula = fit.sample.formula
    charts = data_charts(samples, formula.treatments or formula.factors) | dict(fit.charts)
    notes = fit.notes + checked
    return Findings(
        fit.title, tables_with_control(fit), notes, charts, fit.sections, untested=fit.untested
    )


ANALYSIS = Analysis(analyse, needs_of, together, without_factor=("covariates",))
