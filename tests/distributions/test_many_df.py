"""Many studentized ranges, each on its own df."""

import numpy as np
import pytest

from groupwise.distributions import studentized_range


@pytest.mark.parametrize("span", [(550, 600), (2, 400)])
def test_interpolation_over_df_agrees_with_integration(span):
    """Oracle: a few at a time are integrated one by one."""
    rng = np.random.default_rng(0)
    q, df = rng.uniform(0.5, 25, 5_000), np.exp(rng.uniform(*np.log(span), 5_000))
    alone = studentized_range.sf(q[:200], 100, df[:200])
    assert studentized_range.sf(q, 100, df)[:200] == pytest.approx(alone, rel=1e-8, abs=0)
