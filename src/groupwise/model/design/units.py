"""The units of an experiment, such as main plots or animals, and what was applied to each."""

from dataclasses import dataclass

from groupwise.request.formula import Term, term_name


@dataclass(frozen=True)
class Unit:
    #: Each of its groups is one unit.
    term: Term
    #: The treatment factors of which a unit gets one level.
    applied: Term
    #: Those that vary inside a unit.
    inside: Term

    @property
    def name(self) -> str:
        return term_name(self.term)
