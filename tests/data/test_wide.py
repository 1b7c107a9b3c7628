"""Tables laid out as in a book. Oracle: the same values, one to a row."""

import pandas as pd
import pytest

import groupwise as gw
from tests.support import assert_same_tables, column, notes, refused

LONG = {
    "g": list("ABC") * 3,
    "block": ["I"] * 3 + ["II"] * 3 + ["III"] * 3,
    "y": [64, 78, 75, 72, 91, 93, 68, 97, 78],
}
BODY = "I,64,78,75\nII,72,91,93\nIII,68,97,78\n"
BARE = "64,78,75\n72,91,93\n68,97,78\n"


@pytest.fixture
def described(tmp_path):
    def describe(content, formula="y ~ g"):
        (tmp_path / "wide.csv").write_text(content, "utf-8")
        return gw.describe(tmp_path / "wide.csv", formula, wide="g")

    return describe


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("block,A,B,C\n" + BODY, "wide"),
        (",A,B,C\n" + BODY, "row-labels"),
        ("block,Variety,,\n,A,B,C\n" + BODY, "header"),
        ('"A" "B" "C"\n' + BODY.replace(",", " "), "row-names"),
        ("block,A,B,C\n" + BODY + "n,3,3,3\nMedia,68,88.7,82\nDP,4,9.7,9.6\n", "summary-dropped"),
        (
            "block,A,B,C,Block total,Mean\nI,64,78,75,217,72.3\nII,72,91,93,256,85.3\n"
            "III,68,97,78,243,81\nVariety total,204,266,246,716,\nMean,68,88.7,82,,79.6\n",
            "summary-dropped",
        ),
    ],
)
def test_two_way_tables(content, code, described):
    result = described(content, "y ~ g + block")
    assert_same_tables(result, gw.describe(LONG, "y ~ g + block"))
    assert code in notes(result)


@pytest.mark.parametrize(
    "content",
    [
        "Fat absorbed\nA,B,C\ng,g,g\n" + BARE,
        "A,B,C\n" + BARE + "\n204,266,246\n68,88.7,82\n",
        "A,B,C\n" + BARE + "204,266,246\n",
        "Plot,A,B,C\n101,64,78,75\n102,72,91,93\n201,68,97,78\n",
        "A,B,C,Rep,Remark\n64,78,75,1,\n72,91,93,2,burnt at one end\n68,97,78,3,\n",
        "A,B,C\n64%,78%,75%\n72%,91%,93%\n68%,97%,78%\n",
    ],
)
def test_a_column_for_each_group(content, described):
    assert_same_tables(described(content), gw.describe(LONG, "y ~ g"))


def test_columns_of_unequal_length(described):
    aligned = described(
        "Site A   Site B   Site C\n   1,5      2,5      3,5\n"
        "   1,7               3,9\n                     4,0\n"
    )
    given = gw.describe(
        {"Site A": [1.5, 1.7], "Site B": [2.5], "Site C": [3.5, 3.9, 4]}, "y ~ g", wide="g"
    )
    assert_same_tables(aligned, given)
    assert column(given, "n") == [2, 1, 3]
    assert "missing" not in notes(given)


def test_headers_that_span_columns_join_their_names(described):
    result = described("block,Low,,High,\n,R1,R2,R1,R2\nI,1,5,7,9\nII,2,8,9,3\n")
    assert column(result, "g") == ["Low R1", "Low R2", "High R1", "High R2"]


@pytest.mark.parametrize(
    "content", ["A,B,C\n" + BARE + "68,88.7,82\n", "A,B,Total N\n" + BARE, "A,B,SE\n" + BARE]
)
def test_what_may_be_a_summary_is_kept_and_pointed_out(content, described):
    assert "summary-level" in notes(described(content))


def test_a_pandas_index_is_never_a_level():
    frame = pd.DataFrame(LONG).pivot(index="block", columns="g", values="y")
    with_total = pd.concat([frame, frame.sum().to_frame("Total").T])
    for data in (frame.set_axis(pd.Index([10, 20, 40], name="depth")), with_total):
        assert_same_tables(gw.describe(data, "y ~ g", wide="g"), gw.describe(LONG, "y ~ g"))


@pytest.mark.parametrize(
    ("content", "words"),
    [("A,A,C\n" + BARE, "duplicated"), ("A,,C\n" + BARE, "Column 2 has numbers but no name")],
)
def test_refusals(content, words, described):
    with refused(words):
        described(content)


@pytest.mark.parametrize("header", ["diet,WT,WT,WT,KO,KO,KO", "diet,WT,,,KO,,"])
def test_columns_that_share_a_head_are_replicates(header, described):
    rows = "\nfed,5.5,4.8,6.0,7.8,8.0,9.5\nfasted,6.1,6.6,5.2,8.3,7.1,8.8\n"
    result = described(header + rows, "y ~ diet + g")
    assert column(result, "n") == [3] * 4
    assert column(result, "median") == [6.1, 8.3, 5.5, 8]


def test_a_name_alone_sets_no_column_aside(described):
    result = described("Dissolved,Bound,Total\n" + BARE)
    assert column(result, "g") == ["Dissolved", "Bound", "Total"]
    assert (result.notes[0].code, result.notes[0].severity) == ("summary-level", "doubt")
