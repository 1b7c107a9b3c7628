"""Every note is raised through a public function. Oracle: the construction of each input.

A case maps a code to the words by which its message names the thing concerned, and a call.
The comment above it says why that call must raise it. A new code takes one line in
`findings/codes.py`, and one entry in the `CASES` of the file here that fits its subject.
"""

import pytest

from groupwise.findings.codes import MEANINGS, SUBJECTS
from groupwise.findings.notes import info
from tests.notes import (
    of_checks,
    of_correlation,
    of_curves,
    of_models,
    of_plans,
    of_ranks,
    of_reading,
    of_series,
    of_studies,
    of_suggestions,
)

CASES = [
    (code, *case)
    for subject in (
        of_reading,
        of_checks,
        of_correlation,
        of_models,
        of_ranks,
        of_studies,
        of_series,
        of_curves,
        of_plans,
        of_suggestions,
    )
    for code, case in subject.CASES.items()
]


@pytest.mark.parametrize(("code", "named", "call"), CASES, ids=[code for code, *_ in CASES])
def test_the_note_is_raised_and_names_its_subject(code, named, call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notes = call().notes
    assert code in [note.code for note in notes]
    assert named in " ".join(note.message for note in notes if note.code == code)


def test_the_catalogue_has_one_case_for_each_code():
    assert sorted(code for code, *_ in CASES) == sorted(MEANINGS)


def test_no_code_is_declared_under_two_subjects():
    assert sum(map(len, SUBJECTS.values())) == len(MEANINGS)


def test_a_note_with_an_undeclared_code_cannot_be_made():
    with pytest.raises(AssertionError, match="'no-such-code'"):
        info("no-such-code", "Anything.")
