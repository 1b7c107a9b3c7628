"""What an analysis declares, and the steps from a call to its result."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from groupwise.analyses.running.joining import Part, joined
from groupwise.analyses.running.left_out import first_error, part_name, with_left_out
from groupwise.analyses.running.remedies import with_remedies
from groupwise.data.loading import Needs, load, opened
from groupwise.data.rows import LeftOut
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError, NotApplicableError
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
    #: The formulas with no treatment factor that it takes.
    without_factor: tuple[Literal["covariates", "one group"], ...] = ()

    def run(self, call: Call) -> Result:
        """Read the data, analyse each part, try the remedies, and join what was found."""
        formula = parse(call.formula)
        self._require_enough(formula)
        source = opened(call.data, formula, call.options.by, call.options.wide)
        has_parts = formula.has_several_responses or bool(call.options.by)
        left_out: list[LeftOut] | None = [] if has_parts else None
        samples = self._samples(source, formula, call.options, left_out)
        dry = replace(self, analyse=self.dry_run or self.analyse)

        def tried(other: Call) -> list[Part]:
            if other.formula == call.formula and self._reads_alike(formula, call, other):
                return dry._parts(samples, other.options, [])
            afresh = self._samples(source, parse(other.formula), other.options, [])
            for new, old in zip(afresh, samples, strict=False):
                if new.subset == old.subset and new.layout.is_like(old.layout):
                    new.layout = old.layout  # whose algebra the checks have done already
            return dry._parts(afresh, other.options, [])

        parts = self._parts(samples, call.options, left_out)
        if left_out and not parts:
            raise first_error(left_out, formula)
        parts = with_remedies(parts, call, tried)
        analysed = {id(sample) for part in parts for sample in part.samples}
        samples = [sample for sample in samples if id(sample) in analysed]
        findings = parts[0].findings
        if left_out is not None:
            findings = with_left_out(joined(parts, samples), left_out, formula)
        findings.responses = {
            n: s.response.label for s in samples for n in (s.response.column, s.response.label)
        }
        return Result(self.finish(findings), _origin(call, source, samples))

    def _require_enough(self, formula: Formula) -> None:
        if formula.treatments or (formula.factors and not formula.covariates):
            return
        if formula.covariates and "covariates" not in self.without_factor:
            raise NotApplicableError(
                "The formula has no factor to test. For covariates alone, use anova or report."
            )
        if not formula.covariates and "one group" not in self.without_factor:
            raise NotApplicableError(
                "The formula has no factor to test. Name one after '~'; or, to test one group "
                "against a value, use ttest, wilcoxon or report."
            )

    def _reads_alike(self, formula: Formula, *calls: Call) -> bool:
        """Return whether these calls load the same samples, so that they can share them."""
        ways = {(c.options.by, c.options.wide, self.needs(formula, c.options)) for c in calls}
        return self.read is None and len(ways) == 1

    def _samples(
        self, source: Source, formula: Formula, options: Options, left_out: list[LeftOut] | None
    ) -> list[Sample]:
        if self.read:
            return self.read(source, formula, options)
        needs = self.needs(formula, options)
        return load(source, formula, options.by, options.wide, needs, left_out)

    def _parts(
        self, samples: Sequence[Sample], options: Options, left_out: list[LeftOut] | None
    ) -> list[Part]:
        """Analyse each sample. One that is refused goes into `left_out`, unless that is None."""
        by_layout = defaultdict(list)
        for sample in samples:
            by_layout[id(sample.layout)].append(sample)
        parts = []
        for batch in by_layout.values():
            with suppress(GroupwiseError):  # alone, each sample will show whether it is at fault
                if len(batch) > 1 and (whole := self.together(batch, options)):
                    parts.append(_part(batch, whole))
                    continue
            for sample in batch:
                try:
                    parts.append(_part([sample], self.analyse(sample, options)))
                except GroupwiseError as error:
                    if left_out is None:
                        raise
                    left_out.append(LeftOut(sample.response, sample.subset, error))
        place = {id(sample): at for at, sample in enumerate(samples)}
        return sorted(parts, key=lambda part: place[id(part.samples[0])])


def _part(samples: Sequence[Sample], findings: Findings) -> Part:
    of_data = [note for sample in samples for note in sample.notes]
    name = part_name(samples[0].formula, [s.response for s in samples], samples[0].subset)
    return Part(samples, replace(findings, notes=gravest_first(of_data + findings.notes)), name)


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
