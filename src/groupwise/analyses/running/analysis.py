"""What an analysis declares, and the steps from a call to its result."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from groupwise import progress
from groupwise.analyses.running.joining import Part, joined
from groupwise.analyses.running.labels import Labels
from groupwise.analyses.running.left_out import first_error, part_name, with_left_out
from groupwise.analyses.running.level_order import LevelOrder
from groupwise.analyses.running.remedies import with_remedies
from groupwise.data.loading import Needs, load, opened
from groupwise.data.preparing.prepared import PreparedData
from groupwise.data.rows import LeftOut
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError, NotApplicableError, reworded
from groupwise.findings import Findings, Origin
from groupwise.findings.notes import gravest_first
from groupwise.output.result import Result
from groupwise.reading.columns.source import Source
from groupwise.reading.files.reading import path_as_typed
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
        labels = Labels(source, formula, call)
        if not labels:
            findings, samples = self._findings(call, formula, source)
        else:
            marked, marked_source = labels.marked(call)
            try:
                findings, samples = self._findings(marked, parse(marked.formula), marked_source)
            except GroupwiseError as error:
                raise reworded(error, labels.as_names(str(error))) from None
            findings = labels.shown(findings)
        rows: Counter[str] = Counter()
        for sample in samples:
            rows[sample.response.label] += sample.layout.total
        name, n = call.function.__name__, max(rows.values())
        return Result(findings, origin_of(name, call.data, source, call.formula, call.stated, n))

    def _findings(
        self, call: Call, formula: Formula, source: Source
    ) -> tuple[Findings, list[Sample]]:
        """Return all that a call finds in a source, and the samples that could be analysed."""
        has_parts = formula.has_several_responses or bool(call.options.by)
        left_out: list[LeftOut] | None = [] if has_parts else None
        samples = self._samples(source, formula, call.options, left_out)
        order = LevelOrder(samples) if samples and source.prepared.orders else None
        samples = order.of_samples(samples) if order else samples
        dry = replace(self, analyse=self.dry_run or self.analyse)

        def tried(other: Call) -> list[Part]:
            if other.formula == call.formula and self._reads_alike(formula, call, other):
                return dry._parts(samples, other.options, [], "trying a remedy, ")
            afresh = self._samples(source, parse(other.formula), other.options, [])
            for new, old in zip(afresh, samples, strict=False):
                if new.subset == old.subset and new.layout.is_like(old.layout):
                    new.layout = old.layout  # whose algebra the checks have done already
            return dry._parts(afresh, other.options, [], "trying a remedy, ")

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
        findings = self.finish(findings)
        return order.shown(findings) if order else findings, samples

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
        self,
        samples: Sequence[Sample],
        options: Options,
        left_out: list[LeftOut] | None,
        doing: str = "",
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
                if len(samples) > 1:
                    progress.say(
                        f"{doing}{len(parts) + len(left_out or ()) + 1:,} of {len(samples):,}"
                    )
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


def origin_of(
    analysis: str,
    data: Any,
    source: Source,
    formula: str | None,
    options: Mapping[str, Any],
    n: int,
) -> Origin:
    """Return the origin of a result, whose `data` were given thus and read as `source`."""
    record, typed = replace(source.record(analysis), formula=formula, options=options), None
    if path := path_as_typed(data):
        steps = data.steps if isinstance(data, PreparedData) else record.preparation
        if isinstance(steps.join, str | None):
            typed = replace(record, file=path, preparation=steps)
    inputs = [*filter(None, [source.path]), *source.scanned]
    return Origin(record, n, source.pandas, typed, source.names, inputs, source.prepared.is_whole)
