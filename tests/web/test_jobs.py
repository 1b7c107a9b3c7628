"""Untidy files, step by step as the page sends them. Oracle: the public functions on tidy rows."""

import tomllib
from dataclasses import asdict

import openpyxl
import pytest

import groupwise as gw
from groupwise import api
from groupwise.analyses.running.rerun import result_of
from groupwise.examples import example_path
from groupwise.web.app import application
from groupwise.web.fields import as_text, options_of
from groupwise.web.menus import in_page_words
from groupwise.web.store import Store
from groupwise.web.view import View
from groupwise.web.work import Work


class Tab:
    """The requests of one tab, without a browser."""

    def __init__(self, store):
        self.store, self.work = store, asdict(Work())
        self.client = application(store, "token", 8000).test_client()

    def post(self, path, **given):
        return self.client.post(f"http://127.0.0.1:8000/token/{path}", **given)

    def do(self, action, *arguments):
        sent = {"work": self.work, "action": action, "arguments": arguments, "job": "job"}
        answer = self.post("step", json=sent).get_json()
        self.work, self.html, self.error = answer["work"], answer["html"], answer.get("error")
        self.where = answer.get("where")
        return self

    def open(self, name, content):
        return self.do("open", self.post(f"upload?name={name}", data=content).get_json()["key"])

    @property
    def view(self):
        return View(self.store, Work.of(self.work))

    def made(self):
        assert self.do("make").error is None
        return self.view.run.result

    def saved(self):
        return self.post("analysis.toml", json={"work": self.work}).data


class InThisProcess:
    def analyse(self, record, job):
        return result_of(record, api.BY_NAME)


@pytest.fixture
def page(tmp_path):
    store = Store(tmp_path)
    store.workers = InThisProcess()
    return Tab(store)


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def frame(header, rows):
    return dict(zip(header.split(","), zip(*rows, strict=True), strict=True))


def noise(*at):
    return sum((k + 3) * each**2 + each for k, each in enumerate(at)) * 7 % 11 / 10


def same_tests(ours, theirs):
    return ours.tables["tests"]["p"].to_list() == pytest.approx(
        theirs.tables["tests"]["p"].to_list()
    )


PLOTS = [(name, 5 + at + noise(at, rep)) for at, name in enumerate("ABC") for rep in range(9)]
MICE = [
    ("AB"[m % 2], f"M{m}", *(d + noise(m, d) for d in range(3)), 20.5 + m % 5) for m in range(8)
]
READINGS = [
    (who, part, *(part + noise(at, part, trial) / 5 for trial in range(3)))
    for at, who in enumerate(["Ann", "Bob"])
    for part in range(1, 6)
]


@pytest.mark.parametrize("word", ["dead", "#DIV/0!"])
def test_a_word_is_missing_only_when_the_user_says_so(page, word):
    page.open("plots.csv", csv("variety,yield", [("A", word), *PLOTS])).do("make")
    assert (page.where, word in page.error) == ("words", True)
    assert "as missing</button>" in page.html
    page.do("missing", word)
    assert same_tests(page.made(), gw.report(frame("variety,yield", PLOTS), "yield ~ variety"))


def test_codes_for_missing_may_be_parted_by_commas(page):
    page.open("plots.csv", csv("variety,yield", PLOTS)).do("read", "missing", "NS, ND,-9,9; x")
    assert page.work["reading"]["missing"] == ["NS", "ND", "-9,9", "x"]


def test_a_mistyped_label_is_pointed_out_until_it_is_renamed(page):
    page.open("plots.csv", csv("variety,yield", [("a", 5), ("Bb", 6), *PLOTS]))
    assert "Only one row has" in page.do("role", "variety", "factor").html
    page.do("rename", "variety", "a", "A").do("rename", "variety", "Bb", "B")
    assert "Only one row has" not in page.html


def test_an_unused_column_is_no_level_of_a_wide_table_under_an_edited_formula(page):
    page.open("mice.csv", csv("group,mouse,Day 0,Day 3,Day 7,weight", MICE))
    roles = {"mouse": "unit", "weight": "unused"} | {f"Day {day}": "level" for day in (0, 3, 7)}
    for column, role in roles.items():
        page.do("role", column, role)
    formula = "sqrt(value) ~ group * day + Error(mouse)"
    page.do("formula", formula).do("label", "value", "Volume")
    assert list(page.view.fields["control"].menu) == ["A", "B", "Day 0", "Day 3", "Day 7"]
    long = [(*row[:2], day, row[2 + day]) for row in MICE for day in range(3)]
    wanted = gw.report(frame("group,mouse,day,value", long), formula, repeated="day")
    assert same_tests(page.made(), wanted)
    assert "Volume" in page.view.run.document.title
    assert "one more level" in page.do("add", "where", "weight > 21").do("make").error


@pytest.mark.parametrize("repeat", ["Trial", "Result"])
def test_a_study_may_have_a_column_for_each_repeat(page, repeat):
    heads = ",".join(f"{repeat} {at}" for at in (1, 2, 3))
    rows = [(*row, 19.5 + at * at % 7 / 3) for at, row in enumerate(READINGS)]
    content = csv(f"operator,part,temperature,{heads}", [(*r[:2], r[5], *r[2:5]) for r in rows])
    page.open("gauge.csv", content).do("analysis", "gauge").do("role", "temperature", "unused")
    for at in (1, 2, 3):
        assert page.view.roles[f"{repeat} {at}"] == "level"
    page.do("answer", page.view.draft.open_question.text, "Yes")
    long = frame("operator,part,y", [(*row[:2], y) for row in READINGS for y in row[2:]])
    assert same_tests(page.made(), gw.gauge(long, "y ~ part * operator"))
    again = Tab(page.store).open("gauge.toml", page.saved()).open("gauge.csv", content)
    assert again.view.draft.open_question is None
    assert again.saved() == page.saved()


def test_subsets_hold_for_a_formula_that_the_roles_could_not_give(page):
    rows = [(site, *row) for site in ("north", "south") for row in PLOTS]
    page.open("plots.csv", csv("site,variety,yield", rows)).do("role", "site", "by")
    page.do("role", "yield", "unused").do("formula", "yield ~ variety")
    assert page.made().tables["tests"]["site"].unique().len() == 2
    assert len(page.view.run.other_charts["box"].panels) == 2
    run = page.view.run
    page.do("figure", run.kind_of(run._shown_charts[0]), "ylabel", "Northern yield")
    labelled = [chart.caption for chart in page.view.run._shown_charts if chart.look]
    assert labelled
    assert all(caption.startswith("site = north") for caption in labelled)


def test_a_saved_analysis_waits_for_its_data_while_other_data_are_open(page):
    content = csv("variety,yield", PLOTS)
    saved = page.open("plots.csv", content).do("add", "where", "variety != C").saved()
    other = Tab(page.store).open("pigs.csv", example_path("pigs").read_bytes())
    assert other.open("plots.toml", saved).work["awaited"] == {"data": "plots.csv"}
    assert other.open("plots.csv", content).saved() == saved


def test_a_corrected_field_book_keeps_the_choices(page, tmp_path):
    path, treatments = tmp_path / "book.xlsx", {"water": ["dry", "wet"], "variety": 3}
    gw.plan(treatments, design="split-plot", replicates=4, responses=["y", "z"], seed=1).save(path)
    book = openpyxl.load_workbook(path)
    header, *plots = book.worksheets[0].iter_rows()

    def filled(column, first):
        place = [cell.value for cell in header].index(column)
        for at, plot in enumerate(plots):
            plot[place].value = 10 + noise(at) if at else first
        book.save(path)
        return page.open("book.xlsx", path.read_bytes())

    assert filled("y", 99).view.roles["block"] == "block"
    page.do("label", "y", "Yield").do("option", "alpha", "10%")
    record = tomllib.loads(filled("y", "lost").saved().decode())
    assert (record["options"]["alpha"], record["data"]["missing"]) == (0.1, ["lost"])
    assert filled("z", 11).view.formula.startswith("y + z ~")
    assert page.work["steps"] == {"labels": {"y": "Yield"}}


def test_a_refusal_stands_beside_the_option_that_it_asks_for(page):
    page.do("planning").do("treatments", "entry: 9").do("option", "replicates", "3")
    page.do("option", "design", "augmented").do("make")
    assert page.where == "option-checks"
    assert "\u201cCheck varieties\u201d" in page.error


def test_the_users_own_words_are_not_taken_for_options():
    message = "Give 'replicates', a 'dose' with 'control' (option 'control')."
    assert in_page_words(message, {"dose", "control"}) == (
        "Give \u201cReplicates\u201d, a 'dose' with 'control' (option \u201cControl level\u201d)."
    )


@pytest.mark.parametrize(
    ("function", "name", "text"),
    [
        (gw.curve, "fixed", "bottom=0, top=100"),
        (gw.contrasts, "weights", "rest: A=-1, B=1/3, C=1/3, D=1/3\nlast: C=1, D=-1"),
    ],
)
def test_a_field_shows_what_was_typed(function, name, text):
    assert as_text(options_of(function, {})[name].value(text)) == text


def test_a_price_ratio_may_be_two_prices():
    assert options_of(gw.curve, {})["price_ratio"].value("1,5 / 200") == 0.0075


def test_doses_may_have_units_and_a_vehicle(page):
    doses = {"DMSO": 0, "1 nM": 1, "10 nM": 10, "100 nM": 100, "1 uM": 1000, "10 uM": 10_000}
    rows = [(d, 100 / (1 + x / 50) + noise(x, at)) for d, x in doses.items() for at in range(3)]
    page.open("plate.csv", csv("conc,viability", rows)).do("analysis", "curve")
    tidy = frame("conc,viability", [(doses[dose], y) for dose, y in rows])
    assert same_tests(page.made(), gw.curve(tidy, "viability ~ conc"))
