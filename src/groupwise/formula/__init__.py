"""Text to terms. A formula is parsed, never evaluated; columns are looked up elsewhere."""

from groupwise.formula.model import RESIDUAL, Formula, Slope, Term, term_name
from groupwise.formula.parser import parse
from groupwise.formula.tokens import written
from groupwise.formula.transforms import Transform
from groupwise.formula.variables import Covariate, Response

__all__ = [
    "RESIDUAL",
    "Covariate",
    "Formula",
    "Response",
    "Slope",
    "Term",
    "Transform",
    "parse",
    "term_name",
    "written",
]
