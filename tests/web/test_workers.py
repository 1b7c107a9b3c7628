"""A result crosses from a worker whole. Oracle: the same call in this process."""

import pickle

import pytest

import groupwise as gw


@pytest.mark.parametrize("analysis", [gw.report, gw.tabulate])
def test_a_result_of_several_parts_can_be_sent(analysis):
    result = analysis(gw.example("cowpea"), "yield + log(yield) ~ variety | block", by="spacing")
    sent = pickle.loads(pickle.dumps(result))
    assert (repr(sent), sent.to_dict()) == (repr(result), result.to_dict())
    assert list(sent._findings.charts) == list(result._findings.charts)
