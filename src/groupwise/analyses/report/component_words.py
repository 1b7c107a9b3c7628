"""The answer where every term is random: the share of the variance that each has."""

import numpy as np

from groupwise.errors import listed
from groupwise.fits.base import Fit
from groupwise.request.formula import RESIDUAL


def components_clause(fit: Fit) -> str:
    """Say what share of the variance each random term has, for a model with no treatment."""
    if fit.sample.response.is_counted:  # a dispersion is no share of a variance
        return "there is no fixed term to test, and the variances are given below"
    tables, alpha = fit.tables, fit.options.alpha
    rows = tables["components"].rows()
    total, shares = sum(max(row["variance"] or 0, 0) for row in rows), []
    for row in sorted(rows, key=lambda row: -(row["variance"] or 0)):
        p = row.get("p") or fit.p.get(row["term"], np.nan)
        if row["term"] != RESIDUAL and total:
            chance = "" if p < alpha else ", which may be chance"
            shares.append(f"{row['term']} ({max(row['variance'] or 0, 0) / total:.0%}{chance})")
    variance = f"the variance of {fit.sample.response.label}"
    sources = [row for row in rows if row["term"] != RESIDUAL]
    if not any((row["variance"] or 0) > 0 for row in sources):
        names = listed((row["term"] for row in sources), 4, "or")
        return f"these data do not show that any of {variance} comes from {names}"
    text = f"{variance} comes in part from {listed(shares)}"
    shown = {row["term"] for row in sources if (row.get("p") or fit.p.get(row["term"], 1)) < alpha}
    heritable = tables["heritability"].rows() if "heritability" in tables else []
    ranked = [
        r for r in heritable if r["term"] in shown and r["heritability"] and r["of_treatment"]
    ]
    if ranked:
        best = max(ranked, key=lambda row: fit.design.layout.count([row["term"]]))
        predictions = [row for row in tables["predictions"].rows() if row["term"] == best["term"]]
        predictions.sort(key=lambda row: -row["effect"])
        leaders = [row["level"] for row in predictions[: min(3, len(predictions) // 2)]]
        text += (
            f"; of {best['term']}, {listed(leaders)} {'is' if len(leaders) == 1 else 'are'} "
            f"predicted highest (heritability {best['heritability']:.2f})"
        )
    return text
