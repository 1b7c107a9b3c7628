"""Text to terms. A formula is parsed, never evaluated; columns are looked up elsewhere."""

from groupwise.request.formula.model import RESIDUAL, Formula, Slope, Term, term_name
from groupwise.request.formula.parser import parse
from groupwise.request.formula.tokens import written
from groupwise.request.formula.transforms import Transform
from groupwise.request.formula.variables import Covariate, Response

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
