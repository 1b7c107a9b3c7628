"""How often a published pair or trend is false and undoubted, and how often a sound one is doubted.

The factor `dose` has five levels, and always a true effect. For pairs, and against the control, its
first three levels are alike and the last two lie lower. For a trend it has a dip in the middle,
and no linear part. "Within" compares `kind`, which has no effect, at the first dose, where the
others lie lower. A flaw always strikes where it does most harm: at the first dose.
"""

import zlib
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import expit

from groupwise.analyses import compare, contrasts
from groupwise.data.loading import load
from groupwise.findings.notes import doubts_in
from groupwise.fits.choice import fit_of
from groupwise.reading.columns.frames import frame_source
from groupwise.request.formula import parse
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES
from tools.calibration.simulation import ALPHA
from tools.calibration.trust import by_level, percent

DRAWS = 500
HEADS = ("Design", "Response", "Flaw", "A pair", "Against a control", "Within a level", "Trend")
MOST_UNDOUBTED, MOST_ALARMS = 0.08, 0.10
#: Two trends miss the first target, as docs/limits.md says. They are printed in bold, and fail the
#: run only if they get worse than this.
OUT_OF_REACH = {
    ("One-way, 6 each", "Measured", "3 times the sd", "trend"): 0.09,
    ("Repeated, 3 x 6 animals", "Proportions", "A random walk", "trend"): 0.09,
}


@dataclass(frozen=True)
class Claim:
    name: str
    options: Options
    #: The true effect of each dose, in standard deviations of the error.
    effects: tuple

    def is_false(self, sample):
        """Whether the table, before any check, asserts an effect that is not there."""
        fit, factor, within = fit_of(sample, self.options), self.options.factor, self.options.within
        if self.name == "trend":
            return contrasts.contrasts_of(fit, (factor,), ()).tables["contrasts"]["p"][0] < ALPHA
        procedure = PROCEDURES[self.options.test]
        pairs = compare.compared(fit, (factor,), within, procedure).tables["pairs"].rows()
        if within:
            return any(row["differ"] for row in pairs if row["dose"] == "0")
        return any(row["differ"] for row in pairs if {row["level"], row["versus"]} <= set("012"))

    def is_doubted(self, sample):
        analysis = contrasts if self.name == "trend" else compare
        return bool(doubts_in(analysis.analyse(sample, self.options).notes))


CLAIMS = (
    Claim("pair", Options(factor="dose"), (0, 0, 0, -3, -3)),
    Claim("control", Options(factor="dose", test="dunnett", control="0"), (0, 0, 0, -3, -3)),
    Claim("within", Options(factor="kind", within=("dose",)), (0, -3, -3, -3, -3)),
    Claim("trend", Options(factor="dose"), (0, -2, -3, -2, 0)),
)


@dataclass(frozen=True)
class Design:
    name: str
    #: The right side of the formula, and the sizes of the factors other than `dose`.
    right: str
    sizes: dict
    #: The standard deviation of each random term; the error's is 1.
    effects: dict

    def crossed_with_kind(self):
        """The design with `kind` as a second treatment, in four replicates."""
        if "kind" in self.sizes:
            return self
        sizes = {name: min(size, 4) for name, size in self.sizes.items()} | {"kind": 3}
        effects = {term.replace("dose", "dose:kind"): sd for term, sd in self.effects.items()}
        return Design(self.name, self.right.replace("dose", "dose * kind"), sizes, effects)

    def columns(self):
        sizes = self.sizes | {"dose": 5}
        columns = dict(
            zip(sizes, np.array(list(product(*map(range, sizes.values())))).T, strict=True)
        )
        if "animal" in columns:
            columns["animal"] = columns["animal"] * 3 + columns["kind"]
        return columns


ONE_WAY = Design("One-way, 6 each", "dose", {"unit": 6}, {})
BLOCKS = Design("6 blocks", "dose | block", {"block": 6}, {"block": 2})
SPLIT = Design(
    "Split plot, 5 blocks",
    "dose * kind + Error(block / dose)",
    {"block": 5, "kind": 3},
    {"block": 2, "dose:block": 0.7},
)
REPEATED = Design(
    "Repeated, 3 x 6 animals",
    "dose * kind + Error(animal)",
    {"kind": 3, "animal": 6},
    {"animal": 1},
)
SUBSAMPLED = replace(BLOCKS, sizes={"block": 6, "plant": 3}, effects={"block": 2, "dose:block": 1})
UNDECLARED = replace(SPLIT, right="dose * kind | block", effects={"block": 2, "dose:block": 1})

SOUND, SPREAD, WALK = "None", "3 times the sd", "A random walk"
SKEW, CLUMPS, TOTALS = "Effects multiply", "Clumped", "Totals of 5 to 200"
_LEFT = {"Measured": "y", "Counts": "count(y)", "Proportions": "proportion(y, n)"}
#: One standard deviation on the scale of a logarithm or logit.
_STEP = 0.45


@dataclass(frozen=True)
class Row:
    design: Design
    response: str
    flaw: str

    def draw(self, rng, claim):
        design = self.design.crossed_with_kind() if claim.name == "within" else self.design
        columns = design.columns()
        dose, size = columns["dose"], columns["dose"].size
        wider = np.where((dose == 0) & (self.flaw == SPREAD), 3, 1)
        mean = np.array(claim.effects)[dose] + sum(
            by_level(rng, columns, term, sd) * (wider if "dose" in term else 1)
            for term, sd in design.effects.items()
        )
        noise = rng.normal(size=size) * wider
        if self.flaw == WALK:
            noise = noise.reshape(-1, 5)[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
        data = columns | self.responses(rng, mean, noise)
        formula = parse(f"{_LEFT[self.response]} ~ {design.right}")
        return load(frame_source(data), formula, (), None, "rows")[0]

    def responses(self, rng, mean, noise):
        """Sound counts have twice the Poisson variance, and sound proportions equal totals."""
        if self.response == "Measured":
            y = mean + noise
            return {"y": np.exp(_STEP * y) if self.flaw == SKEW else 50 + y}
        if self.response == "Counts":
            if self.flaw == SOUND:
                return {"y": rng.negative_binomial(40 * np.exp(_STEP * mean), 0.5)}
            return {"y": rng.poisson(40 * np.exp(_STEP * (mean + noise)))}
        n = np.full(mean.size, 40)
        if self.flaw == TOTALS:
            n = np.rint(5 * 40 ** rng.random(mean.size)).astype(int)
        return {"y": rng.binomial(n, expit(0.7 + _STEP * (mean + noise))), "n": n}

    def cell(self, claim, draws):
        """The entry for one kind of claim, and whether it fails the run."""
        rng = np.random.default_rng(zlib.crc32(f"{self}{claim.name}".encode()))
        samples = (self.draw(rng, claim) for _ in range(draws))
        if self.flaw == SOUND:
            alarms = sum(map(claim.is_doubted, samples))
            return f"{percent(alarms, draws)} doubted", alarms > MOST_ALARMS * draws
        false = list(filter(claim.is_false, samples))
        silent = sum(not claim.is_doubted(sample) for sample in false)
        text = f"{percent(len(false), draws)}, {percent(silent, draws)}"
        most = OUT_OF_REACH.get(
            (self.design.name, self.response, self.flaw, claim.name), MOST_UNDOUBTED
        )
        return f"**{text}**" if silent > MOST_UNDOUBTED * draws else text, silent > most * draws

    def row(self, draws):
        texts, failures = zip(*(self.cell(claim, draws) for claim in CLAIMS), strict=True)
        return [self.design.name, self.response, self.flaw, *texts], any(failures)


def cases():
    for design in (ONE_WAY, BLOCKS, SPLIT, REPEATED):
        yield from (Row(design, "Measured", flaw) for flaw in (SOUND, SPREAD, SKEW))
        if design is BLOCKS:
            yield Row(SUBSAMPLED, "Measured", "Subsamples")
        if design is SPLIT:
            yield Row(UNDECLARED, "Measured", "Main plots undeclared")
        if design is REPEATED:
            yield from (Row(design, response, WALK) for response in _LEFT)
        yield from (Row(design, "Counts", flaw) for flaw in (SOUND, CLUMPS))
        yield from (Row(design, "Proportions", flaw) for flaw in (SOUND, TOTALS))
