"""The columns and note codes of dose-response curves."""

from groupwise.findings.vocabulary.column import Column

COLUMNS = {
    "parameter": Column("Parameter", "text", "A parameter of a curve's equation."),
    "quantity": Column("Quantity", "text", "A dose that is read off a curve, such as `ED50`."),
    "outside": Column("Outside", "flag", "Whether it lies beyond the doses that were tried."),
    "dose_unit": Column("Dose in", "text", "The unit of the doses, if their levels name units."),
    "model": Column("Model", "text", "The model's name."),
    "parameters": Column("Parameters", "count", "The curves' free parameters."),
    "rss": Column("RSS", "value", "Residual sum of squares; of proportions, the deviance."),
}
CODES = {
    "dose-read": "Doses with units were put on one scale, or a word was read as dose 0.",
    "dose-units": "Another column seems to give the doses different units.",
    "shared-control": "One untreated control serves several curves.",
    "control-unused": "Untreated rows were left out, as they bear on no curve.",
    "natural-response": "Some untreated units responded, so that share is estimated.",
    "slope-sign": "A held slope was given the sign that the data call for.",
    "no-dose-effect": "A response is not shown to change with the dose.",
    "dose-outside": "An estimated dose lies beyond those that were tried.",
    "no-plateau": "The doses do not reach a curve's plateau.",
    "early-plateau": "The whole change comes before the doses that could show its shape.",
    "steep-curve": "A curve is too steep for the spacing of its doses.",
    "no-maximum": "A parabola does not bend downward.",
    "no-curve-error": "A curve passes through every value, so it has no limits.",
    "rough-pair": "Two curves' doses differ by a rough test, but their own limits overlap.",
    "lack-of-fit": "The means depart from the curve by more than chance explains.",
    "curve-outlier": "A conclusion about a curve hangs on a value that lies far from it.",
    "curve-scatter": "The scatter about the curves is unequal, and a conclusion hangs on that.",
    "curve-blocks": "A dose varies between blocks, so its limits hold only for those blocks.",
    "curve-scale": "An ED refers to the transformed response, and not to the measured one.",
    "curve-dispersion": "Proportions vary much more, or much less, than binomial ones would.",
}
