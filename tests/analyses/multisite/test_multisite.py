"""`multisite` beyond its reference cases. Oracle, unless named: how the input was made."""

import pickle
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from tests.support import (
    column,
    doubts,
    followed,
    layout,
    note,
    notes,
    refused,
    row,
    rows,
    text,
    with_effects,
)

DATA = Path(__file__).parents[2] / "cases" / "data"
BLOCKS, BOTH = "yield ~ variety | rep", ["site", "year"]
V, SITE, Y = pl.col("v"), pl.col("site"), pl.col("y")
#: Five varieties, 10 apart, at six sites. The plots' error has a standard deviation of 1.
NOISE = layout(v=5, site=6, rep=3)
RANK, PLACE = (name.str.tail(1).cast(int) for name in (V, SITE))
PLOTS = NOISE.with_columns(Y + 100 + 10 * RANK + 5 * PLACE)


def series(frame=PLOTS, formula="y ~ v | rep", across="site", **options):
    return gw.multisite(frame, formula, across=across, **options)


def test_one_factor_of_a_split_plot_with_lost_plots():
    """Oracle: R 4.2.2, lmer and emmeans with Kenward-Roger's df, for the series and for Brook."""
    plots = pl.read_csv(DATA / "made-series-split.csv")
    plots = plots.filter(~pl.int_range(pl.len()).is_in([2, 19, 40, 41]))
    result = series(plots, "yield ~ tillage * variety + Error(block / tillage)", factor="variety")
    for table, keys, expected in [
        ("groups", {"level": "Birch"}, {"mean": 47.125773, "se": 1.2282522}),
        ("pairs", {"level": "Cedar", "versus": "Birch"}, {"se": 1.2371273, "p": 0.5252}),
        ("cells", {"site": "Brook", "level": "Cedar"}, {"mean": 44.951222, "se": 1.5049851}),
        ("trials", {"site": "Brook"}, {"sigma": 1.8261672, "p": 0.54539}),
    ]:
        found = row(result, table, **keys)
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert doubts(result) == ["interaction"]
    assert "factor" not in note(result, "interaction").remedy.options


def test_a_sites_column_is_adjusted_for_the_years_that_a_variety_missed():
    """Oracle: R's emmeans of variety + year on Fen's adjusted means. Alder has one of its years."""
    result = series(DATA / "made-series-gaps.csv", BLOCKS, BOTH, checks=["Alder", "Cedar"])
    table = {each["level"]: each for each in rows(result)}
    assert [table[name]["Fen"] for name in ("Alder", "Cedar", "Elm")] == ["11.06", "9.76", "9.31"]
    # The mean is lmer's 8.77827, and Alder is in 7 of the 10 trials.
    assert (table["Alder"]["mean"], table["Alder"]["trials"]) == ("8.78 a", "7")
    assert table["Alder"]["percent"].endswith("\u2020")
    assert table["Trials"]["Fen"] == "2"


def test_the_table_has_each_trials_mean_cv_and_lsd():
    """Oracle: the two-way analysis of one site by hand. t(0.025, 8) is 2.306004."""
    y = PLOTS.filter(SITE == "site2")["y"].to_numpy().reshape(5, 3)
    sigma = np.sqrt(((y - y.mean(0) - y.mean(1, keepdims=True) + y.mean()) ** 2).sum() / 8)
    expected = [*y.mean(axis=1)[::-1], y.mean(), 100 * sigma / y.mean()]
    expected.append(2.306004 * sigma * np.sqrt(2 / 3))
    result = series()
    assert column(result, "level") == ["v5", "v4", "v3", "v2", "v1", "Mean", "CV (%)", "LSD (0.05)"]
    assert list(map(float, column(result, "site2"))) == pytest.approx(expected, abs=0.051)


def test_the_answer_sets_varieties_against_the_checks():
    answer = text(series(checks=["v2", "v4"]))
    assert "v5 (114%) is significantly above both checks, v2 and v4." in answer  # 167.5 / 147.5
    assert "v3 (100%) is significantly above v2." in answer
    assert "v1 (86%) is significantly below both checks." in answer
    assert "v5 is highest in every trial." in answer


def test_against_one_check_stars_take_the_place_of_letters():
    result = series(PLOTS.with_columns(Y - 10 * (V == "v2")), checks="v1", test="dunnett")
    starred = {each["level"] for each in rows(result) if each["mean"].endswith("*")}
    assert starred == {"v3", "v4", "v5"}


def test_a_change_of_rank_and_an_erratic_variety_are_named():
    swing = 9 * ((SITE == "site2").cast(int) - (SITE == "site5").cast(int))
    result = series(PLOTS.with_columns(Y + (V == "v1") * 2 * swing))
    (change,) = rows(result, "crossovers")
    assert (change["level"], change["versus"], change["above_in"]) == ("v1", "v2", "site2")
    assert change["above_by"] == pytest.approx(8, abs=2.5)
    assert "changes from site to site" in text(result)
    assert "v1 is less stable than the rest" in text(result)


def test_a_variety_that_gains_most_at_good_sites_is_named():
    result = series(PLOTS.with_columns(Y + (V == "v5") * 5 * PLACE))
    assert row(result, "stability", level="v5")["slope"] == pytest.approx(10 / 6, abs=0.1)
    assert "v5 gains more than the rest" in text(result)


def test_after_a_logarithm_the_table_and_per_cents_are_of_geometric_means():
    result = series(formula="log(y) ~ v | rep", checks=["v1"])
    geometric = dict(PLOTS.group_by("v").agg(Y.log().mean().exp()).rows())
    percent = row(result, "groups", level="v5")["percent"]
    assert percent == pytest.approx(100 * geometric["v5"] / geometric["v1"])
    assert float(row(result, level="v5")["mean"].split()[0]) == pytest.approx(geometric["v5"], 1e-3)
    assert "CV (%)" not in column(result, "level")


def test_samples_from_one_plot_are_pointed_out_and_the_remedy_ends_that():
    twice = pl.concat([PLOTS, PLOTS.with_columns(Y + 0.1 * layout(1, v=5, site=6, rep=3)["y"])])
    remedy = note(series(twice), "subsamples").remedy
    assert remedy.formula == "y ~ v + Error(v:rep) | rep"
    assert "subsamples" not in notes(followed(gw.multisite, twice, remedy))


def test_a_noisy_trial_that_hides_a_difference_is_a_doubt_with_a_call_that_runs():
    frame = NOISE.with_columns(Y * (1 + 29 * (SITE == "site3")) + 0.5 * RANK)
    result, model = series(frame), "y ~ v + (1 | site) + (1 | v:site) + (1 | rep:site)"
    assert "noisy-trial" in doubts(result)
    assert "The error in site3" in notes(result)["noisy-trial"]
    assert f"{model!r} with variances='site'" in notes(result)["noisy-trial"]
    assert row(gw.compare(frame, model, variances="site"), "tests")["p"] < 0.05


def test_a_checks_remedy_is_a_formula_for_one_trial():
    frame = NOISE.with_columns(y=(0.1 * Y + 0.4 * RANK + 0.7 * PLACE).exp())
    remedies = {each.remedy.formula for each in series(frame).notes if each.remedy}
    assert remedies == {"log(y) ~ v | rep"}


def test_a_treatment_that_is_one_site_is_in_doubt_whichever_factor_is_compared():
    frame = PLOTS.filter(PLACE < 3).with_columns(water=SITE == "site1")
    for factor in (None, "v"):
        assert "unlinked-trials" in doubts(series(frame, "y ~ water * v | rep", factor=factor))


def test_two_varieties_are_not_ranked_as_if_their_plots_were_independent():
    """The difference swings with the site, so no valid test finds one; paired plots would."""
    plots = gw.example("series").filter(pl.col("variety").is_in(["Alder", "Hazel"]))
    assert "By ranks, variety is significant" not in str(series(plots, BLOCKS, BOTH))


def test_sites_and_years_that_cannot_be_told_apart_count_as_trials():
    """Oracle: the same data with one column that names each trial."""
    frame = with_effects(layout(v=4, site=3, year=2, rep=2), "v:site:year")
    year = pl.col("year")
    # The second year has one variety at one site, which says little of years.
    frame = frame.filter((year == "year1") | (SITE == "site1") & (V == "v1"))
    both, one = series(frame, across=BOTH), series(frame.with_columns(SITE + year))
    assert "too few trials" in notes(both)["terms-dropped"]
    assert column(both, "p", "tests") == pytest.approx(column(one, "p", "tests"))


def test_a_wide_table_of_means_gives_the_tests_of_a_two_way_analysis():
    """Oracle: `anova` by least squares, with the sites as blocks."""
    means = with_effects(layout(v=5, site=4), "site", size=9)
    result = series(means.pivot("site", index="v", values="y"), "y ~ v", wide="site")
    expected = row(gw.anova(means, "y ~ v | site"), "tests", term="v")["p"]
    assert column(result, "p", "tests") == pytest.approx([expected])


def test_responses_and_subsets_are_analysed_apart_and_an_empty_one_is_left_out():
    frame = PLOTS.with_columns(half=PLACE < 4, z=2 * Y, none=pl.lit(None, float))
    result = series(frame, "y + z + none ~ v | rep", by="half")
    alone = series(PLOTS.filter(PLACE < 4))
    found = row(result, "summary", response="z", half="True")["lsd"]
    assert found == pytest.approx(2 * row(alone, "summary")["lsd"])
    assert "none" in notes(result)["left-out"]


def test_a_prepared_series_is_saved_run_again_and_written_in_every_format(tmp_path):
    PLOTS.write_csv(tmp_path / "plots.csv")
    data = gw.prepare(tmp_path / "plots.csv", labels={"v": "Variety"}, levels={"site": ["site6"]})
    result = pickle.loads(pickle.dumps(series(data, checks=["v1"])))
    assert list(rows(result)[0])[:3] == ["level", "site6", "site1"]
    assert "differs by Variety" in text(result)
    for extension in ("toml", "html", "xlsx", "md", "tex", "txt", "json", "csv"):
        result.save(tmp_path / f"out.{extension}")
    assert gw.run(tmp_path / "out.toml").to_dict()["tables"] == result.to_dict()["tables"]
    assert "GGE biplot" in (tmp_path / "out.html").read_text("utf-8")


def test_a_biplot_draws_the_scores():
    result = series(with_effects(PLOTS, "v:site"))
    (panel,) = result._findings.charts["gge"].panels
    for drawn, kind in zip(panel.series, ("level", "trial"), strict=True):
        for name, *place in zip(drawn.names, drawn.x, drawn.y, strict=True):
            keys = {"model": "gge", "kind": kind, "level": name}
            assert place == [row(result, "scores", axis=k, **keys)["score"] for k in (1, 2)]


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("y ~ v | rep", {"across": []}, "one or two"),
        ("y ~ v | rep", {"across": ["site", "Site"]}, "different columns"),
        ("y ~ v | rep", {"by": "site"}, "both 'across' and 'by'"),
        ("y ~ v + (1 | site / rep)", {}, r"one trial: y ~ v \+ \(1 \| rep\)"),
        ("y ~ (1 | v)", {}, "no treatment"),
        ("y ~ v + covariate(rep)", {}, "covariate"),
        ("count(y) ~ v", {}, "plain numbers"),
        ("y ~ v | rep", {"test": "dunn"}, "'tukey'"),
        ("y ~ v | rep", {"test": "dunnett"}, "'checks'"),
        ("y ~ v | rep", {"factor": "rep"}, "Choose from 'v'"),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(formula, options, words):
    with refused(words):
        series(formula=formula, **options)


def test_a_pattern_in_many_trials_is_not_put_down_to_one():
    result = series(NOISE.with_columns(Y + (RANK - 3) * (PLACE - 3.5)))
    assert row(result, "ammi", axis=1)["p"] < 0.01
    assert "one-trial-axis" not in [each.code for each in result.notes]


def test_a_large_series_names_every_row_of_its_heat_map_and_is_checked_by_ranks(tmp_path):
    plots = layout(v=60, site=9, rep=3)
    result = series(plots.with_columns(Y + 6 * (pl.int_range(pl.len()) == 7)))
    assert any("by ranks" in each.message for each in result.notes)
    result.save(tmp_path / "heat.svg", kind="heat")
    drawn = (tmp_path / "heat.svg").read_text(encoding="utf-8")
    assert all(f">{name}<" in drawn for name in set(plots["v"]))
