"""Roles, guessed or chosen, to the calls that they leave open. Each is tried first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from groupwise.analyses.suggest import writing
from groupwise.analyses.suggest.better import BetterCall, better_call
from groupwise.analyses.suggest.candidate import Answer, CandidateDesign
from groupwise.analyses.suggest.candidates import candidates
from groupwise.analyses.suggest.dry_run import StrayColumnError, dry_run
from groupwise.analyses.suggest.places import placed
from groupwise.analyses.suggest.roles import RESPONSES, TREATMENTS, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.wide import free_name, heading_factor
from groupwise.errors import BadInputError, GroupwiseError, listed
from groupwise.reading.hints import BLOCKS, Hint
from groupwise.request.formula import Term

_NAME_THE_ROWS = (
    "If the values in a row belong together, a column must say so: add one that numbers the rows, "
    "such as 'subject'."
)
#: Beyond so many occasions, a covariance for each pair of them is too much to estimate.
_FEW_OCCASIONS = 5
#: With fewer, nothing shows whether a line fits.
_TIMES_FOR_A_LINE = 4


@dataclass(frozen=True)
class Proposal:
    """A call that is offered to the user: its formula and options, and its design in words."""

    formula: str
    design: str
    options: Mapping[str, Any] = field(default_factory=dict)
    #: What must be so for it to be right.
    answers: tuple[Answer, ...] = ()
    #: Why it does not run, if it does not.
    refusal: str = ""
    #: The options of `read` that it needs: `columns`, if a wide table has some to leave out;
    #: `missing`, if a word stands among the numbers.
    reading: Mapping[str, Any] = field(default_factory=dict)
    call: BetterCall | None = None


class Plan:
    """The candidate designs that one set of roles leaves open, and the call for each."""

    def __init__(self, survey: Survey, roles: Roles, analysis: str = "report") -> None:
        if survey.rows == 1:
            raise BadInputError(
                "The table has only one row of data, and an analysis needs several. Check its "
                "file, sheet or header."
            )
        self._table, self._survey = survey, survey.mended()
        self._analysis = analysis
        self._options: dict[str, Any] = {}
        self._heads = playing(roles, Role.LEVEL)
        if len(self._heads) == 1 and not playing(roles, *RESPONSES):
            roles, self._heads = {**roles, self._heads[0]: Role.RESPONSE}, ()
        if self._heads:
            roles = self._lengthen(roles)
        else:
            self._left = writing.left_side(roles)
            _require_names(survey, roles)
        self._roles = roles = _within_subsets(self._survey, roles)
        self._survey = self._survey.within(playing(roles, Role.BY))
        measured = playing(roles, Role.RESPONSE, Role.LEVEL)
        has_limits = playing(roles, Role.SIGN) or any(survey[name].censored for name in measured)
        if analysis == "report" and has_limits:  # a report would turn to ranks, but anova would not
            self._options["method"] = "rank"
        if analysis == "curve":
            self._options["dose"] = _dose(self._survey, roles)
        self.candidates = [
            each for found in self._designs() for each in placed(self._survey, found, roles)
        ]

    def _designs(self) -> list[CandidateDesign]:
        survey, roles = self._survey, self._roles
        factors, units = playing(roles, *TREATMENTS), playing(roles, Role.UNIT)
        start = CandidateDesign(factors, playing(roles, Role.BLOCK))
        if not factors:
            return [_without_factors(survey, roles)]
        if trials := playing(roles, Role.TRIAL) or _trials_among(survey, start):
            blocks = tuple(name for name in start.blocks if name not in trials)
            start = replace(start, trials=trials, blocks=blocks)
        if self._analysis == "multisite":
            if not 0 < len(trials) <= 2:
                raise BadInputError(
                    "Choose one or two columns that tell the trials apart, such as site and year."
                )
            start = replace(start, series="apart")
        start = replace(start, blocks=survey.outermost_first(start.blocks, trials, factors))
        found = candidates(survey, start, units)
        compares_columns = self._options.get("wide") in factors
        if compares_columns and not (start.unit or units) and survey.replicated(*factors):
            return _paired_or_not(found)
        return found

    def _lengthen(self, roles: Roles) -> Roles:
        if len(self._heads) < 2 or playing(roles, *RESPONSES, Role.COVARIATE):
            raise BadInputError(
                "In a wide table two or more columns hold the values of one level each, and no "
                "other column is a response or a covariate."
            )
        name, role = heading_factor(self._table, self._heads, bool(playing(roles, *TREATMENTS)))
        self._left = free_name(self._table, "value")
        self._survey = self._survey.lengthened(self._heads, name)
        self._options["wide"] = name
        replicates = [n for n in playing(roles, Role.BLOCK) if self._table[n].hinted(*BLOCKS)]
        if role is Role.BLOCK and (replicates or playing(roles, Role.UNIT)):
            role = Role.BLOCK if self._survey[name].hinted(Hint.BLOCK) else Role.UNUSED
        if (
            role is Role.FACTOR
            and self._analysis == "multisite"
            and Role.TRIAL not in roles.values()
        ):
            role = Role.TRIAL
        if role is Role.FACTOR and self._analysis == "curve" and Role.DOSE not in roles.values():
            role = Role.DOSE
        return {**roles, name: role}

    def proposals(self) -> Iterator[Proposal]:
        return map(self.proposal, self.candidates)

    def proposal(self, candidate: CandidateDesign) -> Proposal:
        """Return the fullest call that runs; or else the fullest, with the reason why not."""
        calls, refusal = list(self._calls(candidate)), ""
        if candidate.unnamed_rows:
            return replace(calls[0], refusal=_NAME_THE_ROWS)
        for call in calls:
            try:
                return self._tried(call)
            except GroupwiseError as error:
                refusal = str(error)
        return replace(calls[0], refusal=refusal, call=None)

    def with_slopes(self, candidate: CandidateDesign) -> Proposal | None:
        """Return the call that gives each unit a straight line in time, if the design has one."""
        times, strata = candidate.repeated, candidate.strata
        if len(times) != 1 or len(strata) != 1 or self._heads or candidate.trials:
            return None
        time, unit = self._survey[times[0]], strata[0]
        if time.amounts is None or time.levels < _TIMES_FOR_A_LINE or candidate.subsamples:
            return None
        if self._survey.count(*unit) < self._survey.count(*candidate.unit):  # numbered anew
            unit = candidate.unit
        right = writing.with_slopes(self._survey, candidate, unit)
        by = playing(self._roles, Role.BY)
        question = f"Does the response of each {unit[-1]} follow a straight line over {time.name}?"
        call = Proposal(
            f"{self._left} ~ {right}",
            f"A slope over {time.name} for each of {self._survey.count(*unit):,} units",
            {"by": list(by)} if by else {},
            (Answer(question, "Yes, and the slopes are of interest"),),
        )
        try:
            return self._tried(call)
        except GroupwiseError:
            return None

    def _tried(self, call: Proposal) -> Proposal:
        """Return a call that has run, with the columns to read if it cannot take them all."""
        run = self._table.source, self._analysis, call.formula, call.options, self._heads
        try:
            dry_run(*run)
        except StrayColumnError:
            used = [
                n for n in self._table.columns if self._roles.get(n, Role.UNUSED) != Role.UNUSED
            ]
            dry_run(*run, columns=used)
            return replace(call, reading={"columns": used})
        except BadInputError:
            measured = playing(self._roles, *RESPONSES, Role.LEVEL, Role.COVARIATE)
            columns = [self._table[name] for name in measured if name in self._table.columns]
            words = [word for c in columns if c.values is None for word in c.strays]
            if not words:
                raise
            missing = [*self._table.source.dialect.missing, *words]
            dry_run(*run, missing=missing)
            return replace(call, reading={"missing": missing})
        return call

    def _calls(self, candidate: CandidateDesign) -> Iterator[Proposal]:
        survey, options = self._survey, dict(self._options)
        by = list(playing(self._roles, Role.BY))
        if self._analysis == "multisite":
            options["across"] = list(candidate.trials)
        elif candidate.series == "apart":
            by += candidate.trials
        if by:
            options["by"] = by
        covariates = playing(self._roles, Role.COVARIATE)
        answers = candidate.answers
        if self._heads:
            if options["wide"] not in (*candidate.factors, *candidate.unit, *candidate.across):
                # The formula must name it.
                candidate = replace(candidate, numbering=(options["wide"],))
            question = f"Do the columns {listed(self._heads, 4)} all hold the same measurement?"
            answers = (Answer(question, "Yes"), *answers)
        for model in writing.models(survey, candidate.factors):
            formula = self._formula(candidate, model)
            design = writing.in_words(survey, candidate, model)
            if covariates:
                design += f", adjusted for {listed(covariates)}"
            call = None
            if self._analysis == "report":
                formula_of = partial(self._formula, model=model)
                call = better_call(survey, self._roles, candidate, formula_of, options)
            for over_time in self._over_time(candidate):
                yield Proposal(formula, design, options | over_time, answers, call=call)

    def _over_time(self, candidate: CandidateDesign) -> Iterator[dict[str, Any]]:
        """Yield the options for repeated measures, best first. The first is refused after a gap."""
        times = candidate.repeated if self._analysis in ("report", "tabulate") else ()
        if set(candidate.factors) == set(times) and self._survey.count(*times) == 2:
            times = ()  # pairs, which have one difference and so nothing to correct
        if times:
            yield {"repeated": list(times)}
        if len(times) == 1:
            few = self._survey.count(*times) <= _FEW_OCCASIONS
            yield {"repeated": list(times), "correlation": "unstructured" if few else "ar1"}
        yield {}

    def _formula(self, candidate: CandidateDesign, model: writing.Model) -> str:
        covariates = playing(self._roles, Role.COVARIATE)
        return (
            f"{self._left} ~ {writing.right_side(self._survey, candidate, model.text, covariates)}"
        )


def _within_subsets(survey: Survey, roles: Roles) -> Roles:
    """Return the roles without those of the labels that never vary within a subset of `by`."""
    by = playing(roles, Role.BY)
    labels = playing(roles, *TREATMENTS, Role.BLOCK, Role.UNIT, Role.TRIAL) if by else ()
    return {**roles, **{name: Role.UNUSED for name in labels if survey.constant(name, by)}}


def _trials_among(survey: Survey, start: CandidateDesign) -> Term:
    """Return the blocks that are named like sites or years, if they hold blocks of their own."""
    trials = tuple(name for name in start.blocks if survey[name].hinted(Hint.PLACE, Hint.YEAR))
    holds_blocks = len(trials) < len(start.blocks) and survey.replicated(*trials, *start.factors)
    return trials if holds_blocks else ()


def _without_factors(survey: Survey, roles: Roles) -> CandidateDesign:
    """Return the design of one group, or of covariates alone."""
    groups = playing(roles, Role.TRIAL, Role.BLOCK, Role.UNIT)
    groups = tuple(name for name in groups if survey.count(name) < survey.sizes([name]).sum())
    if groups and not playing(roles, Role.COVARIATE):
        raise BadInputError(
            f"No column is a treatment or group. Make {listed(groups)} one; or, to describe all "
            "rows as one group of separate values, leave it unused."
        )
    return CandidateDesign((), groups)


def _dose(survey: Survey, roles: Roles) -> str:
    doses = playing(roles, Role.DOSE)
    if len(doses) != 1:
        raise BadInputError("Choose one column as the dose.")
    if not survey[doses[0]].could_be_dose:
        raise BadInputError(
            f"A dose is a number, not below 0, or an amount such as '10 nM', and {doses[0]!r} "
            "holds other values."
        )
    return doses[0]


def _paired_or_not(found: list[CandidateDesign]) -> list[CandidateDesign]:
    """Return the designs for columns side by side: as separate groups, then as paired values."""
    question = "Are the values in a row from one subject, plot or sample?"
    separate = [candidate.given(question, "No: each value is from its own") for candidate in found]
    paired = found[0].given(question, "Yes: they belong together")
    return [*separate, replace(paired, unnamed_rows=True)]


def _require_names(survey: Survey, roles: Roles) -> None:
    for at, (name, written_as) in enumerate(zip(survey.columns, survey.source.names, strict=True)):
        if name != written_as.strip() and roles.get(name, Role.UNUSED) is not Role.UNUSED:
            raise BadInputError(
                f"Column {at + 1} has no name, or the name of another. Give it one of its own."
            )
