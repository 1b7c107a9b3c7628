"""The one record of what was asked. A command, a saved file and the page each write or edit it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from groupwise.request.preparation import Preparation


@dataclass(frozen=True)
class Record:
    """An analysis with all that it needs to be made again, but the values of its data."""

    #: The name of a public function.
    analysis: str
    formula: str | None = None
    #: Those that are not at their defaults.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The data's file, and the options of `read` that were given for it.
    file: str | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    preparation: Preparation = field(default_factory=Preparation)
    #: The options of `plot`, for each figure that has any.
    figures: tuple[Mapping[str, Any], ...] = ()
