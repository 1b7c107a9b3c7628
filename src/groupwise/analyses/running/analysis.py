"""What an analysis declares, and the steps from a call to its result."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from groupwise.analyses.running.joining import Part, joined
from groupwise.analyses.running.remedies import with_remedies
from groupwise.data.loading import Needs, load, opened
from groupwise.data.sample import Sample
from groupwise.data.validity import subset_words
from groupwise.errors import GroupwiseError, listed, reworded
from groupwise.findings import Findings, Origin
from groupwise.findings.notes import gravest_first
from groupwise.output.result import Result
from groupwise.reading.columns.source import Source
from groupwise.reading.files.opening import File
from groupwise.request.call import Call
from groupwise.request.formula import Formula, parse
from groupwise.request.options import Options


@dataclass(frozen=True)
class Analysis:
    """A public function's work, as steps that the runner calls for each response and subset."""

    #: Analyses one response in one subset.
    analyse: Callable[[Sample, Options], Findings]
    #: Says what it reads, if less than the rows will do.
    needs: Callable[[Formula, Options], Needs] = lambda formula, options: "rows"
    #: Analyses responses that share a layout at once; gives None where the options forbid it.
    together: Callable[[Sequence[Sample], Options], Findings | None] = lambda samples, options: None
    #: Stands in for `analyse` when a remedy is tried, if its notes can be had for less work.
    dry_run: Callable[[Sample, Options], Findings] | None = None
    #: A last step, once the responses and subsets are joined.
    finish: Callable[[Findings], Findings] = lambda findings: findings
    #: Its own way from a source to samples, in place of `needs`.
    read: Callable[[Source, Formula, Options], list[Sample]] | None = None

    def run(self, call: Call) -> Result:
        """Read the data, analyse each part, try the remedies, and join what was found."""
        formula = parse(call.formula)
        source = opened(call.data, formula, call.options.by, call.options.wide)
        samples = self._samples(source, formula, call.options)
        dry = replace(self, analyse=self.dry_run or self.analyse)

        def tried(other: Call) -> list[Part]:
            if other.formula == call.formula and self._reads_alike(formula, call, other):
                return dry._parts(samples, other.options)
            afresh = self._samples(source, parse(other.formula), other.options)
            for new, old in zip(afresh, samples, strict=False):
                if new.subset == old.subset and new.layout.is_like(old.layout):
                    new.layout = old.layout  # whose algebra the checks have done already
            return dry._parts(afresh, other.options)

        parts = with_remedies(self._parts(samples, call.options), call, tried)
        if formula.has_several_responses or call.options.by:
            return Result(self.finish(joined(parts, samples)), _origin(call, source, samples))
        return Result(self.finish(parts[0].findings), _origin(call, source, samples))

    def _reads_alike(self, formula: Formula, *calls: Call) -> bool:
        """Return whether these calls load the same samples, so that they can share them."""
        ways = {(c.options.by, c.options.wide, self.needs(formula, c.options)) for c in calls}
        return self.read is None and len(ways) == 1

    def _samples(self, source: Source, formula: Formula, options: Options) -> list[Sample]:
        if self.read:
            return self.read(source, formula, options)
        return load(source, formula, options.by, options.wide, self.needs(formula, options))

    def _parts(self, samples: Sequence[Sample], options: Options) -> list[Part]:
        by_layout = defaultdict(list)
        for sample in samples:
            by_layout[id(sample.layout)].append(sample)
        parts = []
        for batch in by_layout.values():
            whole = _part(batch, self.together, options) if len(batch) > 1 else None
            if whole:
                parts.append(whole)
            else:
                alone = (_part([sample], self._alone, options) for sample in batch)
                parts += filter(None, alone)
        place = {id(sample): at for at, sample in enumerate(samples)}
        return sorted(parts, key=lambda part: place[id(part.samples[0])])

    def _alone(self, samples: Sequence[Sample], options: Options) -> Findings:
        return self.analyse(samples[0], options)


def _part(
    samples: Sequence[Sample],
    analyse: Callable[[Sequence[Sample], Options], Findings | None],
    options: Options,
) -> Part | None:
    name = _name(samples)
    try:
        findings = analyse(samples, options)
    except GroupwiseError as error:
        raise reworded(error, f"For {name}: {error}" if name else str(error)) from None
    if findings is None:
        return None
    of_data = [note for sample in samples for note in sample.notes]
    return Part(samples, replace(findings, notes=gravest_first(of_data + findings.notes)), name)


def _name(samples: Sequence[Sample]) -> str:
    """Return a part's name, such as 'yield, year = 2020'; empty if the call has only one part."""
    words = []
    if samples[0].formula.has_several_responses:
        words.append(listed(sample.response.label for sample in samples))
    if samples[0].subset:
        words.append(subset_words(samples[0].subset))
    return ", ".join(words)


def _origin(call: Call, source: Source, samples: Sequence[Sample]) -> Origin:
    rows: Counter[str] = Counter()
    for sample in samples:
        rows[sample.response.label] += sample.layout.total
    file = call.data.path if isinstance(call.data, File) else call.data
    return Origin(
        call.function.__name__,
        call.formula,
        max(rows.values()),
        source.path,
        source.pandas,
        file=os.fspath(file) if isinstance(file, str | os.PathLike) else None,
        reading=source.dialect.stated,
        columns=source.names,
        scanned=source.scanned,
    )
