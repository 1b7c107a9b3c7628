"""Score the first suggested formula on a folder of trials whose analysis is known.

    python -m tools.score_suggestions FOLDER [--half first|second]

The folder has CSV files and `trials.json`, a list of {"data", "formula", "options"}. The halves are
alternate names in sorted order. `suggest` is told the response. A suggestion is

- wrong if it compares a column that the known analysis does not, compares none of its treatments,
  or lacks a term that is the error of a treatment;
- incomplete if it leaves out another of its columns;
- sensible otherwise.

The known analysis is seldom the only sensible one, so read the lines too.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import groupwise as gw
from groupwise.analyses.suggest.survey import Survey
from groupwise.request.formula import parse


def names_in(option):
    return {option} if isinstance(option, str) else set(option or ())


def verdict(survey, known, known_options, found, found_options):
    """Return 'sensible', 'incomplete' or 'wrong' for the formula that was found."""
    treatments = set(known.treatments) - names_in(known_options.get("random"))
    crossed = treatments | {name for term in known.error_terms if len(term) == 1 for name in term}
    slopes = {each.column for each in known.covariates}
    if set(found.treatments) - crossed - slopes or (
        treatments and treatments.isdisjoint(found.treatments)
    ):
        return "wrong"
    apart = list(names_in(found_options.get("by")))
    for term in known.error_terms:
        is_error = any(survey.constant(name, term) for name in found.treatments)
        has_rows = survey.replicated(*term) and not set(term) <= set(found.treatments)
        kept = any(survey.same_groups(term, [*own, *apart]) for own in found.error_terms)
        if is_error and has_rows and not kept:
            return "wrong"
    used = {*found.factors, *found.further_columns, *apart}
    wanted = {*known.factors, *slopes, *names_in(known_options.get("by"))}
    return "incomplete" if wanted - used else "sensible"


def scored(folder, trial):
    """Return the verdict on one trial, whether a question was asked, and a line to read."""
    path, known = folder / Path(trial["data"]).name, parse(trial["formula"])
    rows = gw.suggest(path, response=known.responses[0].column).tables["formulas"].to_dicts()
    if not rows:
        return "wrong", False, "no formula"
    first = rows[0]
    found, options = parse(first["formula"]), json.loads(first["options"])
    label = verdict(Survey.of(path), known, trial["options"] or {}, found, options)
    line = f"{first['formula']} {options or ''} (of {len(rows)}; known: {trial['formula']})"
    return label, bool(first["question"]), line


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--half", choices=["first", "second"])
    given = parser.parse_args()
    trials = json.loads((given.folder / "trials.json").read_text(encoding="utf-8"))
    trials.sort(key=lambda trial: Path(trial["data"]).name)
    if given.half:
        trials = trials[given.half == "second" :: 2]
    counts = Counter()
    for trial in trials:
        label, asked, line = scored(given.folder, trial)
        counts[label] += 1
        counts["wrong without a question"] += label == "wrong" and not asked
        print(
            f"{Path(trial['data']).stem}: {label}{', asked' if asked else ''}: {line}", flush=True
        )
    for label in ("sensible", "incomplete", "wrong", "wrong without a question"):
        print(f"{label}: {counts[label]} of {len(trials)}")


if __name__ == "__main__":
    main()
