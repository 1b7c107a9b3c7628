"""A change that a note proposes becomes its remedy only once it has been run and seen to work."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from groupwise.analyses.running.joining import Part
from groupwise.errors import GroupwiseError
from groupwise.findings import Change, Note, Remedy, Severity
from groupwise.findings.notes import doubts_in, touching
from groupwise.request.call import Call

#: Each trial repeats the whole call, so they are rationed; and one that would end only a caution
#: is not worth the wait on a large table.
_MOST_TRIALS = 8
_MOST_ROWS_FOR_A_CAUTION = 2_000


def with_remedies(
    parts: Sequence[Part], call: Call, run: Callable[[Call], Sequence[Part]]
) -> list[Part]:
    trials = _Trials(call, run)
    rows = sum(sample.layout.total for part in parts for sample in part.samples)
    remedies: dict[tuple[int, Note], Remedy | None] = {}
    for severity in Severity:
        if severity is Severity.DOUBT or rows <= _MOST_ROWS_FOR_A_CAUTION:
            for at, part in enumerate(parts):
                for note in part.findings.notes:
                    if note.severity is severity and note._changes:
                        remedies[at, note] = trials.best(note, part)

    def settled(at: int, part: Part) -> Part:
        found = part.findings.with_notes(lambda n: replace(n, remedy=remedies.get((at, n))))
        return replace(part, findings=found)

    return [settled(at, part) for at, part in enumerate(parts)] if remedies else list(parts)


class _Trials:
    def __init__(self, call: Call, run: Callable[[Call], Sequence[Part]]) -> None:
        self._call, self._run = call, run
        self._outcomes: dict[str, Sequence[Part]] = {}

    def best(self, note: Note, part: Part) -> Remedy | None:
        """The first change that leaves no doubt; failing that, the first that ends this note."""
        fallback = None
        for change in note._changes:
            remedy, outcome = self._tried(change)
            same = [other for other in outcome if other.covers(part)]
            left = [each for other in same for each in other.findings.notes]
            if same and not _persists(note, left):
                if not doubts_in(left):
                    return remedy
                fallback = fallback or remedy
        return fallback

    def _tried(self, change: Change) -> tuple[Remedy | None, Sequence[Part]]:
        try:
            call = self._call.changed(change.formula, change.options)
            remedy = Remedy(formula=call.formula, options=call.stated)
            key = repr(remedy)
            if key not in self._outcomes and len(self._outcomes) < _MOST_TRIALS:
                self._outcomes[key] = ()  # so that a refusal is not sought twice
                self._outcomes[key] = self._run(call)
        except GroupwiseError:
            return None, ()
        return remedy, self._outcomes.get(key, ())


def _persists(note: Note, left: Sequence[Note]) -> bool:
    related = touching(left, note.terms) if note.terms else left
    return any(
        other.code == note.code and other.severity in (note.severity, Severity.DOUBT)
        for other in related
    )
