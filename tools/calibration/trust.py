"""Trials with a hidden flaw or with none, and what the report makes of them.

Each data set gets the report's own judgement. Its other parts, which can neither claim an effect
nor raise a doubt, are left out for speed; a test holds the two to the same answer.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from groupwise.analyses.report.judgement import Judgement
from groupwise.data.loading import load
from groupwise.findings.notes import doubts_in
from groupwise.reading.columns.frames import frame_source
from groupwise.request.formula import parse
from groupwise.request.options import Options
from tools.calibration.simulation import ALPHA


def grid(**sizes):
    rows = np.array(list(product(*map(range, sizes.values()))))
    return {
        name: np.char.add(name[0], codes.astype(str))
        for name, codes in zip(sizes, rows.T, strict=True)
    }


def by_level(rng, columns, term, sd):
    """A normal effect for each combination of levels of a term such as 'a:block'."""
    cells = np.array([columns[name] for name in term.split(":")])
    index = np.unique(cells, axis=1, return_inverse=True)[1].ravel()
    return rng.normal(0, sd, index.max() + 1)[index]


def normal(rng, size):
    return rng.normal(size=size)


@dataclass(frozen=True)
class Trial:
    name: str
    formula: str
    columns: dict
    #: The standard deviation of the random effects of each term; the error's is 1.
    effects: dict = field(default_factory=dict)
    errors: Callable = normal

    def draw(self, rng, more_effects=()):
        y = self.errors(rng, len(next(iter(self.columns.values()))))
        for term, sd in (self.effects | dict(more_effects)).items():
            y = y + by_level(rng, self.columns, term, sd)
        return self.columns | {"y": y}

    def judged(self, data, method="mean"):
        """The p-value of each term, as the answer gives it, and the doubts."""
        (sample,) = load(frame_source(data), parse(self.formula), (), None, "rows")
        judgement = Judgement(sample, Options(method=method))
        gross = any(each.concern.supersedes for _, each in judgement.checked.departures)
        return (judgement.answering.fit if gross else judgement.lead).p, judgement

    def generator(self, salt):
        return np.random.default_rng(zlib.crc32(f"{self.name}{salt}".encode()))


def has_doubt(judgement):
    # The comparisons are slow, and are made only if the tests have raised no doubt.
    return bool(doubts_in(judgement.notes_on_tests) or doubts_in(judgement.notes))


def percent(count, draws):
    return f"{100 * count / draws:.1f}"


@dataclass(frozen=True)
class Flawed:
    """No treatment has an effect. `term` is the one whose test the flaw endangers."""

    trial: Trial
    term: str
    method: str

    def shares(self, draws):
        """Data sets in which an effect is claimed, and those in which it is so with no doubt."""
        rng, claimed, undoubted = self.trial.generator(self.method), 0, 0
        for _ in range(draws):
            p, judgement = self.trial.judged(self.trial.draw(rng), self.method)
            if p[self.term] < ALPHA:
                claimed += 1
                undoubted += not has_doubt(judgement)
        return claimed, undoubted

    def row(self, draws):
        claimed, undoubted = self.shares(draws)
        cells = [
            self.trial.name,
            f"{self.method}s",
            percent(claimed, draws),
            percent(undoubted, draws),
        ]
        return cells, undoubted > 0.08 * draws


@dataclass(frozen=True)
class Sound:
    trial: Trial
    #: The terms that get effects in the second half of the row.
    treatments: tuple = ("a",)

    def alarms(self, draws, sd):
        rng, effects = self.trial.generator(sd), dict.fromkeys(self.treatments, sd)
        judgements = (self.trial.judged(self.trial.draw(rng, effects))[1] for _ in range(draws))
        return sum(map(has_doubt, judgements))

    def row(self, draws):
        counts = [self.alarms(draws, sd) for sd in (0, 0.7)]
        return [self.trial.name, *(percent(n, draws) for n in counts)], max(counts) > 0.1 * draws
