"""`plan`: a trial's size, its randomised layout, its skeleton analysis and its field book."""

from groupwise.analyses.plan.assembly import planned

__all__ = ["planned"]
