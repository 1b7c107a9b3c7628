"""The tables and words that REML and pseudo-likelihood share."""

from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.distributions._classical import f_sf
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Method
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.design.structure import Design
from groupwise.model.mixed.model import MixedModel
from groupwise.model.mixed.small_sample import FTest
from groupwise.request.formula import Term, term_name

#: The sentence for a paper's Methods, by the option 'df_method'.
DF_METHODS = {
    "kenward-roger": Method(
        "Fixed terms had type III F tests, with the small-sample adjustment",
        "Kenward and Roger (1997), Biometrics 53, 983-997",
    ),
    "satterthwaite": Method(
        "Fixed terms had type III F tests, on approximate df",
        "Satterthwaite (1946), Biometrics Bulletin 2, 110-114",
    ),
}


def tests_table(tests: Mapping[str, FTest], df_method: str) -> Table:
    """Return the table of F tests, which are given by their term's name."""
    df, f, error_df, _ = np.reshape(list(tests.values()), (-1, 4)).T
    return Table.of(
        f"Type III tests of the fixed terms, with {df_method.title()} df",
        term=list(tests),
        df=df,
        test=np.where(df > 0, "F", np.array(None)),
        statistic=f,
        error_df=error_df,
        p=f_sf(f, df, error_df),
    )


def predictions_table(
    design: Design, fitted: MixedModel | CorrelatedModel, terms: Sequence[Term]
) -> Table:
    """Return the best linear unbiased prediction of each level of each random term."""
    return stacked(
        Table.of(
            "Predicted effects (BLUPs)",
            term=term_name(term),
            level=design.layout.labels(term),
            effect=fitted.effects(k),
            se=fitted.predictions(k).se,
        )
        for k, term in enumerate(terms)
    )
