"""What the doses do not reach, and whether the curve fits."""

from collections.abc import Iterator

import numpy as np

from groupwise.analyses.curve.study import Study
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import listed
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import figure, p_phrase
from groupwise.model.curves.fit import State

#: A curve that has gone less of the way than this has not shown its plateau.
_REACHED = 0.9


def notes_of(study: Study) -> list[Note]:
    return [
        *study.assay.notes,
        *study.setting.notes,
        *_on_effect(study),
        *_on_scale(study),
        *_on_fit(study),
        *_on_plateau(study),
        *_on_reach(study),
        *_on_pairs(study),
        *_on_dispersion(study),
    ]


def _on_effect(study: Study) -> Iterator[Note]:
    assay, fit = study.assay, study.fit
    if study.is_meaningless.any():
        message = (
            f"No change with {assay.dose} is shown{assay.named(study.is_meaningless)}, so the "
            "doses that are read off such a curve mean little."
        )
        yield caution("no-dose-effect", message)
    if np.isnan(study.inference.scatter.variance):
        message = (
            "There are only as many values as parameters, so nothing has limits or a test. "
            "Give the replicates, or hold a parameter with 'fixed'."
        )
        yield caution("no-curve-error", message)
    slope = study.request.fixed.get("slope", 0)
    if (is_turned := (fit.c[-1] - fit.c[0]) * slope < 0).any():
        message = (
            f"The slope is held at {-slope:g}, not {slope:g}{assay.named(is_turned)}: a falling "
            "curve has a negative slope, and a rising one a positive."
        )
        yield info("slope-sign", message)


def _on_scale(study: Study) -> Iterator[Note]:
    response, first = study.sample.response, study.readings[0].quantity
    if response.transform and first.is_relative:
        message = (
            f"The {first.name} is a part of the change in {response.label}. That of "
            f"{response.column} itself, which is usually the one to quote, can be several times "
            "higher or lower: for it, leave out the transformation."
        )
        yield caution("curve-scale", message)


def _on_fit(study: Study) -> Iterator[Note]:
    test = study.tests.get("lack of fit")
    if test is None or not test.p < study.alpha:
        return

    def aic(at: int) -> float:
        return study.fit.criterion.aic(study.fits[at].least, study.fits[at].parameters)

    own = study.fits.index(study.fit)
    better = [at for at in sorted(range(len(study.fits)), key=aic) if aic(at) < aic(own) - 2]
    names = [study.fits[at].shape.name for at in better]
    message = (
        f"The {study.fit.shape.name} curve does not fit: the means depart from it by more than "
        f"the scatter explains (lack of fit, {p_phrase(test.p)}). See in the figure whether that "
        "happens near the dose that you need."
    )
    if names:
        message += f" The model {names[0]!r} fits better."
    elif study.request.fixed:
        message += " The values in 'fixed' may not suit these data."
    changes = [Change(options={"model": name}) for name in names[:2]]
    if study.request.fixed:
        changes.append(Change(options={"fixed": None}))
    # One sound curve in twenty fails at 5%, which is too often for a doubt.
    yield (doubt if test.p < study.alpha / 5 else caution)("lack-of-fit", message, (), *changes)


def _on_plateau(study: Study) -> Iterator[Note]:
    fit, assay = study.fit, study.assay
    if not fit.shape.nonlinear:
        return
    advice = "Try higher doses."
    if fit.shape.name == "log-logistic" and fit.is_free[:, 1].any():
        advice = "Hold the limit with 'fixed', if it is known; or try more doses or another model."
    if (unreached := study.in_state(State.UNREACHED)).any():
        message = (
            f"The doses show no plateau{assay.named(unreached, 30)}: a curve that bends ever later "
            f"fits ever better, so no dose can be read off it. {advice}"
        )
        yield caution("no-plateau", message)
    is_short = fit.is_free[:, 1] & (fit.columns(fit.curves.x)[1, :, -1] < _REACHED)
    if fit.shape.position == "join":
        is_short |= study.readings[0].limits[:, 1] > fit.curves.x[:, -1]
    if (is_short := is_short & study.inference.is_found).any():
        message = (
            f"The doses may stop short of the plateau{assay.named(is_short, 30)}, so its height, "
            f"and any dose that depends on it, rest on the model's shape. {advice}"
        )
        yield caution("no-plateau", message)


def _on_reach(study: Study) -> Iterator[Note]:
    assay = study.assay
    if (early := study.in_state(State.EARLY) & ~study.is_meaningless).any():
        message = (
            f"The plateau is reached by the lowest doses{assay.named(early, 30)}, so they cannot "
            "show where. Only an upper limit is given. Try lower doses."
        )
        yield caution("early-plateau", message)
    if (steep := study.in_state(State.STEP) & ~study.is_meaningless).any():
        message = (
            f"The response changes in one step{assay.named(steep, 30)}, with too few doses on the "
            "slope to measure it. Only limits are given. Try doses between them, or hold 'slope' "
            "with 'fixed'."
        )
        yield caution("steep-curve", message)
    if (upward := study.inference.is_found & ~study.inference.has_doses).any():
        message = (
            f"The parabola does not bend downward{assay.named(upward, 30)}, so it has no maximum "
            "or optimum. If the response is still rising, try higher doses."
        )
        yield caution("no-maximum", message)
    said = [
        f"the {reading.quantity.name}{assay.named(outside, 30)}"
        for reading in study.readings
        if (outside := reading.is_outside & study.inference.has_doses).any()
    ]
    if said:
        message = (
            "An estimate outside the doses that were tried rests on the model's shape alone: "
            f"{'; '.join(said)}."
        )
        yield caution("dose-outside", message)


def _on_pairs(study: Study) -> Iterator[Note]:
    """Name the pairs that differ by the delta method, but hardly by their own profile limits."""
    names, said = study.assay.names, []
    for reading in study.readings if len(names) > 1 else []:
        pairs, value, (low, high) = reading.pairs, reading.estimate.value, reading.limits.T
        one, other = pairs.first, pairs.second
        is_rough = (low[one] < value[other]) & (value[other] < high[one])
        is_rough |= (low[other] < value[one]) & (value[one] < high[other])
        if study.fit.shape.name == "linear-plateau":  # its kinks make standard errors too small
            is_rough = (low[one] < high[other]) & (low[other] < high[one])
        said += [
            f"the {reading.quantity.name} of {names[one[at]]} and {names[other[at]]}"
            for at in np.flatnonzero(is_rough & (pairs.p < study.alpha))
        ]
    if said:
        message = (
            f"The test of a difference is rough for {listed(said, 3)}, and its p-value may be too "
            "small: their own limits, which are more exact, overlap."
        )
        yield caution("rough-pair", message)


def _on_dispersion(study: Study) -> Iterator[Note]:
    variance, df = study.inference.scatter
    if study.setting.held is None or np.isinf(df):
        return
    tail, times = float(chi2_sf(variance * df, df)), figure(variance)
    if tail < 0.05:
        message = (
            f"The proportions vary {times} times as much as binomial ones would. The limits and "
            "tests allow for that."
        )
        yield info("curve-dispersion", message)
    elif tail > 0.95:
        message = (
            f"The proportions vary only {times} times as much as binomial ones would, and the "
            "limits are narrowed to match. If that is luck, they are too narrow."
        )
        yield caution("curve-dispersion", message)
