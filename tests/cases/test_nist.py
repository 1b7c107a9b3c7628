"""NIST's Statistical Reference Datasets SmLs01 to SmLs09 (Simon and Lesage 1989), from their rule.

They differ in size, and in how many leading digits all the values share.
"""

import pytest

import groupwise as gw

#: Each group's centre, in tenths.
CENTRES = (4, 3, 5, 3, 5, 3, 5, 3, 5)
#: NIST's certified values by the size of a group: the two sums of squares, and F.
CERTIFIED = {21: (1.68, 1.8, 21.0), 201: (16.08, 18.0, 201.0), 2001: (160.08, 180.0, 2001.0)}
#: The tolerance by the whole part of the values. A double keeps four decimals of 10^12 + 0.4.
TOLERANCES = {1: 1e-13, 10**6: 1e-9, 10**12: 2e-4}


@pytest.mark.parametrize("size", CERTIFIED)
@pytest.mark.parametrize("whole", TOLERANCES)
def test_certified_values(whole, size):
    steps = [0] + [-1, 1] * (size // 2)
    data = {
        "group": [group for group in range(len(CENTRES)) for _ in steps],
        "y": [float(f"{whole}.{centre + step}") for centre in CENTRES for step in steps],
    }

    between, within = gw.anova(data, "y ~ group").to_dict()["tables"]["tests"]

    assert (between["df"], within["df"]) == (8, 9 * (size - 1))
    found = between["ss"], within["ss"], between["statistic"]
    assert found == pytest.approx(CERTIFIED[size], rel=TOLERANCES[whole])
