"""How often the 95% limits of a gauge study hold the true standard deviation."""

import zlib
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

import groupwise as gw
from tools.calibration.simulation import crossed, too_often

DRAWS = 2_000
SOURCES = ("gauge", "repeatability", "part", "total")
HEADS = ("Study", "True sd: part, operator, interaction", "`pool`", *SOURCES)
CROSSED, NESTED, ALONE = "y ~ part * operator", "y ~ operator / part", "y ~ part"


@dataclass(frozen=True)
class Coverage:
    formula: str
    #: Parts (for each operator, if nested), operators and trials.
    sizes: tuple
    #: Of parts, operators and their interaction. That of repeatability is 1.
    sds: tuple
    options: dict = field(default_factory=dict)

    @property
    def name(self):
        kind = {CROSSED: "crossed", NESTED: "nested", ALONE: "one operator"}[self.formula]
        return f"{kind}, {' x '.join(map(str, self.sizes))}"

    def simulate(self, draws):
        """By source: the share of limits that miss, and that miss with no note of pooling."""
        part, operator, interaction = self.sds
        effects = {"part": part, "operator": operator, "part:operator": interaction}
        if self.formula == NESTED:
            effects = {"operator": operator, "part:operator": part}
        sizes = dict(zip(("part", "operator", "trial"), self.sizes, strict=True))
        design = crossed(self.name, self.formula, effects, **sizes)
        gauge = np.sqrt(1 + operator**2 + interaction**2)
        true = {"gauge": gauge, "repeatability": 1, "part": part, "total": np.hypot(gauge, part)}
        rng = np.random.default_rng(zlib.crc32(repr(self).encode()))
        missed, silent = Counter(), Counter()
        for _ in range(draws):
            result = gw.gauge(design.draw(rng, False), self.formula, **self.options)
            was_pooled = any(note.code == "pooled" for note in result.notes)
            for row in result.to_dict()["tables"]["gauge"]:
                if row["lower"] is not None:
                    misses = not row["lower"] <= true[row["source"]] <= row["upper"]
                    missed[row["source"]] += misses / draws
                    silent[row["source"]] += (misses and not (was_pooled and interaction)) / draws
        return missed, silent

    def row(self, draws):
        missed, silent = self.simulate(draws)

        def text(source):
            if source not in missed:
                return ""
            covered = f"{100 * (1 - missed[source]):.1f}"
            return f"**{covered}**" if too_often(missed[source], draws) else covered

        pool = str(self.options.get("pool", 0.05)) if self.formula == CROSSED else ""
        cells = [self.name, ", ".join(map(str, self.sds)), pool, *map(text, SOURCES)]
        return cells, too_often(max(silent.values()), draws)


def cases():
    for sizes in ((10, 3, 3), (5, 2, 2)):
        yield Coverage(CROSSED, sizes, (5, 1, 0.5), {"pool": 1})
        yield Coverage(CROSSED, sizes, (5, 0, 0), {"pool": 1})
        yield Coverage(CROSSED, sizes, (5, 1, 0))
        yield Coverage(CROSSED, sizes, (5, 1, 0.5))
    yield Coverage(CROSSED, (10, 3, 2), (5, 1, 0.8))
    yield Coverage(CROSSED, (10, 3, 3), (0.5, 3, 2))
    yield Coverage(NESTED, (5, 3, 2), (3, 1, 0))
    yield Coverage(ALONE, (10, 1, 3), (3, 0, 0))
    yield Coverage(ALONE, (5, 1, 2), (0.5, 0, 0))
