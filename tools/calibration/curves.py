"""How often the 95% limits of a dose hold the true one, and whether every minimum is found.

python -m tools.calibration.curves [COUNT] fits hard random curves, and sets each beside a grid.
"""

import sys
import warnings
import zlib
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit, xlogy

import groupwise as gw
from tools.calibration.simulation import too_often

DRAWS = 1_000
HEADS = (
    "Curve",
    "Design",
    "Dose",
    "Limits, %",
    "Pair's limits, %",
    "Pair missed unwarned, %",
    "Doubts, %",
)
LOG_DOSES, RATES = (0, 0.1, 0.3, 1, 3, 10, 30), (0, 40, 80, 120, 160, 200, 240)
MODELS = ("log-logistic", "quadratic", "linear-plateau", "quadratic-plateau", "mitscherlich")
FORMULAS = {
    "plain": "y ~ dose * level",
    "blocks": "y ~ dose * level | block",
    "blocks, 4 plots lost": "y ~ dose * level | block",
    "split plot": "y ~ dose * level + Error(block / level)",
    "one control": "y ~ dose * level",
}


def rise(model, x, position, slope=1.0):
    """The share of the way from the mean at dose 0 to the plateau."""
    with np.errstate(divide="ignore", over="ignore"):
        if model == "log-logistic":
            return expit(slope * np.log(x / position))
        if model == "mitscherlich":
            return -np.expm1(-x / position)
        if model == "quadratic":
            return x / position * (2 - x / position)
        return 1 - (1 - np.minimum(x / position, 1)) ** (1 if model == "linear-plateau" else 2)


@dataclass(frozen=True)
class Coverage:
    """Two equal curves that rise by 1, or proportions of 20, in three replicates."""

    model: str
    design: str
    quantity: str
    true: float
    position: float
    sd: float = 0.08
    options: dict = field(default_factory=dict)
    #: For proportions: the share that responds untreated.
    natural: float | None = None

    def draw(self, rng):
        doses = LOG_DOSES if self.model == "log-logistic" else RATES
        level, dose, block = (a.ravel() for a in np.meshgrid([0, 1], doses, range(3)))
        mean, effect = rise(self.model, dose, self.position, 1.5), np.zeros(dose.size)
        if self.design not in ("plain", "one control"):
            effect += np.array([-0.3, 0, 0.3])[block]
        if self.design == "split plot":
            effect += rng.normal(0, 0.15, 6)[2 * block + level]
        data = {"level": np.array(["A", "B", "none"])[level], "dose": dose, "block": block}
        if self.natural is None:
            data["y"] = mean + effect + rng.normal(0, self.sd, dose.size)
        else:
            chance = expit(logit(self.natural + (1 - self.natural) * mean) + effect)
            data |= {"y": rng.binomial(20, chance), "n": np.full(dose.size, 20)}
        kept = rng.permutation(dose.size) >= (4 if "lost" in self.design else 0)
        if self.design == "one control":
            kept, data["level"][dose == 0] = (dose > 0) | (level == 0), "none"
        return {name: values[kept] for name, values in data.items()}

    def row(self, draws):
        rng, counts = np.random.default_rng(zlib.crc32(repr(self).encode())), Counter()
        formula = FORMULAS[self.design]
        if self.natural is not None:
            formula = formula.replace("y", "proportion(y, n)", 1)
        for _ in range(draws):
            result = gw.curve(self.draw(rng), formula, model=self.model, **self.options)
            tables = result.to_dict()["tables"]
            for row in (r for r in tables["doses"] if r["quantity"] == self.quantity):
                low, high = row["lower"] or 0, np.inf if row["upper"] is None else row["upper"]
                counts["missed"] += (not low <= self.true <= high) / 2
            (pair,) = (r for r in tables["pairs"] if r["quantity"] == self.quantity)
            counts["differ"] += bool(pair["differ"])
            is_warned = any(note.code == "rough-pair" for note in result.notes)
            counts["unwarned"] += bool(pair["differ"]) and not is_warned
            counts["doubted"] += any(note.severity == "doubt" for note in result.notes)

        def text(key):
            covered = f"{100 * (1 - counts[key] / draws):.1f}"
            return f"**{covered}**" if too_often(counts[key] / draws, draws) else covered

        kind = f"sd {self.sd}" if self.natural is None else f"of 20, {self.natural:.0%} untreated"
        cells = [f"`{self.model}`, {kind}", self.design, f"{self.quantity} = {self.true:.3g}"]
        cells += [
            text("missed"),
            text("differ"),
        ]
        cells += [f"{100 * counts[key] / draws:.1f}" for key in ("unwarned", "doubted")]
        return cells, too_often(max(counts["missed"], counts["unwarned"]) / draws, draws)


def cases():
    price, ed90 = {"price_ratio": 0.002}, {"effects": [90]}
    yield Coverage("log-logistic", "plain", "ED50", 2, 2)
    yield Coverage("log-logistic", "blocks, 4 plots lost", "ED90", 2 * 9 ** (2 / 3), 2, 0.08, ed90)
    yield Coverage("log-logistic", "one control", "ED50", 2, 2)
    yield Coverage("log-logistic", "plain", "ED50", 15, 15)
    yield Coverage("log-logistic", "plain", "ED50", 2, 2, natural=0)
    yield Coverage("log-logistic", "blocks", "ED50", 2, 2, natural=0.1)
    yield Coverage("quadratic", "blocks", "optimum", 160, 200, 0.15, price)
    yield Coverage("linear-plateau", "blocks", "join", 130, 130, 0.15)
    yield Coverage("quadratic-plateau", "split plot", "optimum", 147.6, 180, 0.08, price)
    yield Coverage("mitscherlich", "blocks", "optimum", 70 * np.log(1 / 0.14), 70, 0.08, price)


def hard_curve(rng):
    """Data that are often flat, steep or cut short; the call's options; and the formula."""
    count, model = rng.integers(5, 10), str(rng.choice([MODELS[0], *MODELS]))
    doses = np.geomspace(1, rng.choice([3, 100, 1e4]), count)
    if rng.random() < 0.5:
        doses = np.sort(rng.choice(np.arange(1.0, 40), count, replace=False))
    doses[0] *= rng.random() < 0.3
    x = np.repeat(doses * 10.0 ** rng.integers(-6, 4), rng.integers(1, 4))
    position = np.exp(rng.uniform(np.log(x[x > 0][0] / 3), np.log(x[-1] * 5)))
    mean = rise(model, x, position, rng.choice([0.4, 1, 3, 30])) * rng.choice([0, 1, 1, 1])
    if model == MODELS[0] and rng.random() < 0.3:
        y = rng.binomial(15, mean if mean.any() else 0.3, x.size)
        y[-1] = y[-1] if np.ptp(y) else 7  # a constant response is refused
        return {"x": x, "y": y, "n": np.full(x.size, 15)}, {"model": model}
    y = rng.choice([-1, 1]) * mean + rng.normal(0, rng.choice([0.002, 0.05, 0.4]), x.size)
    return {"x": x, "y": y}, {"model": model}


def least_on_a_grid(data, model):
    """The least sum of squares, or deviance, by brute force. It shares no code with the fit."""
    x, y = data["x"], data["y"]
    if model == "quadratic":
        return float(np.sum((y - np.polyval(np.polyfit(x / x[-1], y, 2), x / x[-1])) ** 2))
    low, high, is_sigmoid = x[x > 0][0], x[-1], model == MODELS[0]
    positions = np.geomspace(low, high, 150 if is_sigmoid else 3_000)
    positions = np.r_[positions, np.geomspace(low / 100, high * 100, 60), x[x > 0]][:, None, None]
    u = rise(model, x, positions, np.geomspace(0.05, 100, 50)[:, None] if is_sigmoid else 1)
    if "n" in data:
        n, p = data["n"], np.clip(np.vstack([u, 1 - u]), 1e-15, 1 - 1e-15)
        each = xlogy(y, y / (n * p)) + xlogy(n - y, (n - y) / (n * (1 - p)))
        return float(2 * each.sum(axis=-1).min())
    u, y = u - u.mean(axis=-1, keepdims=True), y - y.mean()
    size = (u**2).sum(axis=-1)
    gain = (u @ y) / np.where(size > 1e-14, size, np.inf)
    return float(((y - gain[..., None] * u) ** 2).sum(axis=-1).min())


def worse_than_a_grid(count, seed=0):
    """The numbers of the hard curves whose minimum a grid betters. A crash or a warning raises."""
    worse = []
    for number in range(seed, seed + count):
        data, options = hard_curve(np.random.default_rng(number))
        with warnings.catch_warnings(action="error"):
            result = gw.curve(data, "proportion(y, n) ~ x" if "n" in data else "y ~ x", **options)
        (found,) = (
            row["rss"]
            for row in result.to_dict()["tables"]["models"]
            if row["model"] == options["model"]
        )
        if found > least_on_a_grid(data, options["model"]) * (1 + 1e-6) + 1e-9:
            worse.append(number)
    return worse


if __name__ == "__main__":
    total = int(sys.argv[1]) if sys.argv[1:] else 2_000
    failed = worse_than_a_grid(total)
    print(f"{len(failed)} of {total:,} minima are worse than a grid's. {failed or ''}")
    sys.exit(bool(failed))
