"""A change that a note proposes becomes its remedy only once it has been run and seen to work."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from groupwise.analyses.running.joining import Part
from groupwise.errors import GroupwiseError
from groupwise.findings import Change, Note, Remedy, Severity
from groupwise.findings.notes import doubts_in, has_not_converged, touching
from groupwise.request.call import Call
from groupwise.request.formula import parse

#: Each dry run repeats the call, so they are rationed; and one that would end only a caution is not
#: worth the wait on a large table.
_MOST_DRY_RUNS = 8
_MOST_ROWS_FOR_A_CAUTION = 2_000


def with_remedies(
    parts: Sequence[Part], call: Call, run: Callable[[Call], Sequence[Part]]
) -> list[Part]:
    """Return the parts with a remedy on each note whose change works. Doubts are tried first."""
    dry_runs = _DryRuns(call, run, parts)
    rows = sum(sample.layout.total for part in parts for sample in part.samples)
    remedies: dict[tuple[int, Note], Remedy | None] = {}
    for severity in Severity:
        if severity is Severity.DOUBT or rows <= _MOST_ROWS_FOR_A_CAUTION:
            for at, part in enumerate(parts):
                for note in part.findings.notes:
                    if note.severity is severity and note._changes:
                        remedies[at, note] = dry_runs.best(note, part)

    def settled(at: int, part: Part) -> Part:
        found = part.findings.with_notes(lambda n: replace(n, remedy=remedies.get((at, n))))
        return replace(part, findings=found)

    return [settled(at, part) for at, part in enumerate(parts)] if remedies else list(parts)


class _DryRuns:
    """Runs changed calls, each at most once, to see whether they end a note."""

    def __init__(
        self, call: Call, run: Callable[[Call], Sequence[Part]], parts: Sequence[Part]
    ) -> None:
        self._call, self._run, self._parts = call, run, parts
        self._outcomes: dict[str, Sequence[Part]] = {}

    def best(self, note: Note, part: Part) -> Remedy | None:
        """Return the first change that leaves no doubt; or else the first that ends this note.

        A change that loses the test of a term is no remedy, as it answers another question.
        """
        fallback = None
        for change in note._changes:
            remedy, outcome = self._tried(self._for_those_noted(change, note, part))
            same = [other for other in outcome if other.covers(part)]
            left = [each for other in same for each in other.findings.notes]
            untested = {name for other in same for name in other.findings.untested}
            is_ended = not (_persists(note, left) or has_not_converged(left))
            if same and is_ended and untested <= set(part.findings.untested):
                if not doubts_in(left):
                    return remedy
                fallback = fallback or remedy
        return fallback

    def _for_those_noted(self, change: Change, note: Note, part: Part) -> Change:
        """Return the change for only those responses that have this note, and propose it.

        An option or a term holds for a whole call, so the other responses are left out of it.
        """
        formula = part.samples[0].formula
        if not formula.has_several_responses:
            return change
        changed = parse(change.formula) if change.formula else formula
        if changed.left_side != formula.left_side:  # it transforms one response, and keeps the rest
            return change

        def proposes(other: Part) -> bool:
            alike = (
                n
                for n in other.findings.notes
                if (n.code, n.severity) == (note.code, note.severity)
            )
            return any(change in each._changes for each in alike)

        every = {s.response.text: None for other in self._parts for s in other.samples}
        noted = {
            s.response.text: None for other in filter(proposes, self._parts) for s in other.samples
        }
        if len(noted) == len(every):
            return change
        return replace(change, formula=f"{' + '.join(noted)} ~ {changed.right_side}")

    def _tried(self, change: Change) -> tuple[Remedy | None, Sequence[Part]]:
        """Return the changed call and its findings; no findings if it is refused."""
        try:
            call = self._call.changed(change.formula, change.options)
            remedy = Remedy(formula=call.formula, options=call.stated)
            key = repr(remedy)
            if key not in self._outcomes and len(self._outcomes) < _MOST_DRY_RUNS:
                self._outcomes[key] = ()  # so that a refusal is not sought twice
                self._outcomes[key] = self._run(call)
        except GroupwiseError:
            return None, ()
        return remedy, self._outcomes.get(key, ())


def _persists(note: Note, left: Sequence[Note]) -> bool:
    """Return whether the notes that are `left` still hold this one, or a graver form of it."""
    related = touching(left, note.terms) if note.terms else left
    return any(
        other.code == note.code and other.severity in (note.severity, Severity.DOUBT)
        for other in related
    )
