"""The steps of `prepare` as they were asked for, before any data are seen."""

from groupwise.request.preparation.steps import Preparation

__all__ = ["Preparation"]
