"""The answer about some curves, in sentences, and their methods."""

from collections.abc import Iterator

import numpy as np

from groupwise.analyses.curve.setting import random_terms
from groupwise.analyses.curve.study import Reading, Study
from groupwise.analyses.curve.tables import per_cent
from groupwise.errors import capitalised, counted, listed
from groupwise.findings.numbers import figure, p_phrase
from groupwise.model.curves.fit import State
from groupwise.request.formula import term_name

#: With more curves than this, the answer names only the lowest and the highest.
_ALL_NAMED = 4
#: With more doses to report than this, the answer gives only the chief one.
_MOST_SAID = 4
_TITLES = {
    "join": "level of {dose} at which the plateau begins",
    "maximum": "level of {dose} that gives the maximum",
    "optimum": "most profitable level of {dose}",
}


def answer(study: Study) -> str:
    """Return the doses and how they compare, after whether the dose has any effect."""
    count, readings = len(study.assay.levels), [study.chief]
    if count * len(study.readings) <= _MOST_SAID:
        # A linear plateau's optimum is its join, and a parabola may have neither of its doses.
        chief = study.chief.estimate.value
        readings += [
            each
            for each in study.readings
            if not np.array_equal(each.estimate.value, chief, equal_nan=True)
        ]
    sentences = [_on_effect(study)]
    for reading in readings if not study.is_meaningless.all() else []:
        each = _of_each if count <= _ALL_NAMED else _of_ends
        sentences += [each(study, reading), *_comparison(study, reading)]
    return " ".join(filter(None, sentences))


def _on_effect(study: Study) -> str:
    assay, fit, test = study.assay, study.fit, study.tests.get("no effect")
    response, flat = study.sample.response.label, study.is_flat
    p = f" ({p_phrase(test.p)})" if test and not np.isnan(test.p) else ""
    if flat.all() and not (test and test.p < study.alpha):
        return (
            f"No change in {response} with {assay.dose} is shown{p}, which does not prove that "
            "there is none."
        )
    if test and test.p >= study.alpha:
        return (
            f"No change in {response} with {assay.dose} is shown over all{p}, though the fitted "
            f"curve{assay.named(~flat, 4)} suggests one."
        )
    values = fit.at(fit.curves.x)[~flat if not flat.all() else flat]
    verb = "changes with"
    steps = np.diff(values, axis=1)
    if (values[:, -1] > values[:, 0]).all() and (steps >= -1e-9 * np.ptp(values)).all():
        verb = "rises with"
    elif (values[:, -1] < values[:, 0]).all() and (steps <= 1e-9 * np.ptp(values)).all():
        verb = "falls with"
    but = ""
    if study.setting.held is not None:
        response = f"the proportion {response}"
    if flat.any():
        but = ", though no one curve shows that alone"
        but = but if flat.all() else f", but that is not shown{assay.named(flat, 4)}"
    if np.isnan(study.inference.scatter.variance):
        but = " in these data, which are too few for a test"
    subject = response if study.sample.response.transform else capitalised(response)
    return f"{subject} {verb} {assay.dose}{p}{but}."


def _title(study: Study, reading: Reading) -> str:
    name, response = reading.quantity.name, study.sample.response
    scale = f" of {response.label}" if response.transform else ""
    return _TITLES[name].format(dose=study.assay.dose) if name in _TITLES else f"{name}{scale}"


def _other_name(study: Study, reading: Reading) -> str:
    """Return what the bench calls an ED of molar doses, as ' (IC50)'."""
    name, fit = reading.quantity.name, study.fit
    if not (name.startswith("ED") and study.assay.unit.endswith("M")):
        return ""
    values = fit.at(fit.curves.x)[~study.is_meaningless]
    falls = values[:, -1] < values[:, 0]
    return f" ({'IC' if falls.all() else 'EC'}{name[2:]})"


def _amount(study: Study, text: str) -> str:
    return f"{text} {study.assay.unit}".rstrip()


def _number(value: float, width: float = np.inf) -> str:
    """Return a dose to three figures, or up to six if its limits are only `width` apart."""
    return figure(value, min(abs(value), max(30 * width, abs(value) / 1000))) if value else "0"


def _value(study: Study, reading: Reading, at: int, is_first: bool) -> str:
    """Return what follows 'is' for one curve: its dose and limits, or why it has none."""
    value, (low, high) = reading.estimate.value[at], reading.limits[at]
    lowest, highest = (_amount(study, f"{end[at]:.6g}") for end in reading.range)
    state, level = study.fit.states[at], per_cent(study.alpha)
    if state is State.FOUND and np.isnan(value):
        return "not found, as the curve does not bend downward"
    if state is State.UNREACHED:
        return f"not found: it may be above the highest dose ({highest})"
    if value > reading.range[1][at]:
        return f"above the highest dose ({highest})"
    if value < reading.range[0][at]:
        return f"below the lowest dose ({lowest})"
    if np.isnan(value):
        if not np.isfinite(high):
            return "not found"
        span = f"between {_number(low)} and" if low else "at most"
        return f"{span} {_amount(study, _number(high))} (with {level} confidence)"
    text, opening = _amount(study, _number(value)), f"{level} limits " if is_first else ""
    if np.isnan(high):
        return text
    if np.isinf(high) and not low:
        return f"{text} (too uncertain for {level} limits)"
    if np.isinf(high):
        return f"{text} ({opening}{_number(low)} or more, with no upper limit)"
    if not high:
        return f"{text}, as none pays"
    middle, least, most = (_number(each, high - low) for each in (value, low, high))
    return f"{_amount(study, middle)} ({opening}{least} to {most})"


def _of_each(study: Study, reading: Reading) -> str:
    """Give the estimates in one sentence, and then say where each other curve's dose lies."""
    names, subject = study.assay.names, f"The {_title(study, reading)}{_other_name(study, reading)}"
    is_plain = ~reading.is_outside & ~np.isnan(reading.estimate.value)
    parts = [
        _value(study, reading, at, not order) + (f" for {names[at]}" if names[at] else "")
        for order, at in enumerate(np.flatnonzero(is_plain & ~study.is_meaningless).tolist())
    ]
    said = [f"{subject} is {listed(parts)}."] if parts else []
    for at in np.flatnonzero(~is_plain & ~study.is_meaningless).tolist():
        opening = f"{subject} for {names[at]}" if names[at] else subject
        if said:
            opening = f"For {names[at]} it"
        said.append(f"{opening} is {_value(study, reading, at, True)}.")
    return " ".join(said)


def _of_ends(study: Study, reading: Reading) -> str:
    value, title = reading.estimate.value, _title(study, reading) + _other_name(study, reading)
    inside = np.flatnonzero(~np.isnan(value) & ~reading.is_outside & ~study.is_meaningless)
    rest = ~np.isin(np.arange(value.size), inside) & ~study.is_meaningless
    said = []
    if inside.size:
        ends = dict.fromkeys(inside[[value[inside].argmin(), value[inside].argmax()]].tolist())
        parts = [
            f"{_value(study, reading, at, not order)} for {study.assay.names[at]}"
            for order, at in enumerate(ends)
        ]
        said.append(f"The {title} {'ranges from' if parts[1:] else 'is'} {' to '.join(parts)}.")
    if rest.any():
        subject = "It" if said else f"The {title}"
        said.append(f"{subject} is not located within the doses{study.assay.named(rest, 4)}.")
    return " ".join(said)


def _comparison(study: Study, reading: Reading) -> Iterator[str]:
    """Yield how the curves compare, among those whose dose is well located."""
    pairs, levels, name = reading.pairs, study.assay.names, reading.quantity.name
    usable = ~reading.is_outside & ~study.is_meaningless & np.isfinite(reading.limits[:, 1])
    chosen = np.flatnonzero(usable[pairs.first] & usable[pairs.second] & ~np.isnan(pairs.p))
    if not chosen.size:
        return
    differ = chosen[pairs.p[chosen] < study.alpha]
    if chosen.size > 1 and not differ.size:
        yield "No two are shown to differ in this."
        return
    among = differ if differ.size else chosen
    is_rough = reading.is_lopsided[pairs.first] | reading.is_lopsided[pairs.second]
    among = among if is_rough[among].all() else among[~is_rough[among]]
    at = among[np.abs(pairs.difference[among]).argmax()]
    high, low = levels[pairs.first[at]], levels[pairs.second[at]]
    if pairs.difference[at] < 0:
        high, low = low, high
    ends = abs(pairs.difference[at]) + np.array([0, -1, 1]) * pairs.margin[at]
    if reading.quantity.is_relative:
        size, least, most = map(figure, np.exp(ends))
        claim = f"The {name} of {high} is {size} times that of {low}"
    else:
        size, least, most = (figure(end, ends[2]) for end in ends)
        claim = f"That level is {_amount(study, size)} higher for {high} than for {low}"
    claim += (
        f" ({'rough ' if is_rough[at] else ''}{per_cent(study.alpha)} limits {least} to {most})"
    )
    if not differ.size:
        yield f"{claim}, so they are not shown to differ."
    elif chosen.size == 1:
        yield f"{claim}."
    else:
        verb = "differs" if differ.size == 1 else "differ"
        some = " that can be compared" if chosen.size < pairs.p.size else ""
        yield f"{claim}; in all, {differ.size:,} of {counted(chosen.size, 'pair')}{some} {verb}."


def methods(study: Study) -> str:
    """Return a paragraph for a paper."""
    assay, formula, request = study.assay, study.sample.formula, study.request
    each = f", for each {term_name(assay.factors)}" if assay.factors else ""
    how = "by least squares"
    if study.setting.held is not None:
        how = "by maximum likelihood, as binomial proportions"
    elif random := random_terms(assay):
        how = (
            "by generalised least squares to the means from REML, with "
            f"{listed(map(term_name, random))} random and the covariance and degrees of freedom of "
            "Kenward and Roger (1997)"
        )
    said = [
        f"A {study.fit.shape.name} curve, {study.fit.shape.equation}, was fitted to "
        f"{study.sample.response.label} against {assay.dose} (x){each}, {how}."
    ]
    if formula.block_terms:
        scale = " on the logit" if study.setting.held is not None else ""
        blocks = listed(map(term_name, formula.block_terms))
        said.append(f"Effects of {blocks} were added{scale}; each curve is that of their mean.")
    if assay.curves.share_a_control:
        said.append("Curves with the same untreated control had the same mean at dose 0.")
    if request.fixed:
        held = listed(f"{name} at {value:g}" for name, value in request.fixed.items())
        said.append(f"The fit held {held}.")
    if study.setting.held is not None and np.isfinite(study.inference.scatter.df):
        dispersion = figure(study.inference.scatter.variance)
        said.append(f"Variances were multiplied by Pearson's dispersion, {dispersion}.")
    if request.quantities[0].is_relative:
        said.append(
            "An ED is the dose that goes that per cent of the way from dose 0 to the limit."
        )
    if request.price is not None:
        said.append(
            f"The optimum is the most profitable dose at a price ratio of {request.price:g}."
        )
    said.append(f"Doses have {per_cent(study.alpha)} profile limits.")
    if len(assay.levels) > 1:
        said.append("Curves were compared by the delta method, with Tukey's adjustment.")
    return " ".join(said)
