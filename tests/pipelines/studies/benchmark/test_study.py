"""`rbc benchmark` and `rbc sample-histories`, as a user runs them."""

import json

import pandas as pd
import pytest
from pytest import approx

from benchmarks.loss_search import MAINLAND, noisy_cohorts
from tests.pipelines.studies.benchmark.files import TABLE_3, cohorts_file, population_file, table_3_cohorts


@pytest.fixture
def benchmark(rbc, tmp_path):
    def run(rows, *options, population=None):
        files = [
            "--cohorts",
            cohorts_file(tmp_path, rows),
            "--population",
            population or population_file(tmp_path),
        ]
        return rbc("benchmark", *files, "--out", tmp_path / "out", *options)

    return run


def summary(folder):
    return json.loads((folder / "out" / "benchmark.json").read_bytes())


def test_table_3_gives_the_notices_rates_and_does_not_exceed_itself(benchmark, tmp_path):
    outcome = benchmark(table_3_cohorts())
    (best,) = pd.read_csv(tmp_path / "out" / "candidates.csv").to_dict("records")
    assert list(best.values())[:5] == [1, 1983, 1984, "AR LA MS OK", approx(0.056)]
    assert {name: round(100 * value, 2) for name, value in best.items() if name.endswith("rate")} == {
        "default_rate": 14.91,
        "severity_rate": 63.26,
        "loss_rate": 9.43,
        "fnm_default_rate": 18.54,
        "fnm_severity_rate": 65.58,
        "fhlm_default_rate": 11.28,
        "fhlm_severity_rate": 60.94,
    }
    table = pd.read_csv(tmp_path / "out" / "table_3.csv", index_col="enterprise")
    assert {name: tuple(row.iloc[:4] / 1000) for name, row in table.iterrows()} == TABLE_3
    assert "No candidate exceeds the standing benchmark of 9.43%" in outcome.out
    assert summary(tmp_path).items() >= {"search_complete": True, "gap": 0, "exceeds_standing": False}.items()
    assert "Generated" not in (tmp_path / "out" / "benchmark.html").read_text()


def test_the_benchmark_is_found_among_ordinary_states_on_the_census_file(benchmark, shared_data, tmp_path):
    worst = pd.DataFrame(table_3_cohorts())
    ordinary = noisy_cohorts("noise", MAINLAND, range(1979, 1994), seed=3).set_axis(worst.columns, axis=1)
    rows = pd.concat([worst, ordinary]).drop_duplicates([0, 1, 2]).to_numpy()
    assert benchmark(rows, population=shared_data / "census" / "st8090ts.txt").code == 0
    ranked = pd.read_csv(tmp_path / "out" / "candidates.csv")
    assert ranked.loc[0, ["states", "population_share"]].tolist() == ["AR LA MS OK", approx(0.0529, abs=5e-5)]
    assert len(ranked) == 25 and ranked["loss_rate"].is_monotonic_decreasing


def test_a_planted_region_is_found_in_generated_histories(rbc, tmp_path):
    planted = ["--states", "al, ga, sc", "--first-year", 1988, "--last-year", 1989]
    assert rbc("sample-histories", *planted, "--loans", 300_000, "--out", tmp_path / "in").code == 0
    population, out = ["--population", tmp_path / "in" / "population.csv"], tmp_path / "out"
    outcome = rbc(
        "benchmark", "--loans", tmp_path / "in" / "loan_histories.parquet", *population, "--out", out
    )
    assert "in AL, GA, SC from 1988 through 1989" in outcome.out and "stand-in" in outcome.err
    assert summary(tmp_path)["exceeds_standing"] and summary(tmp_path)["generated"]
    assert "Generated sample data" in (out / "benchmark.html").read_text()
    assert pd.read_csv(out / "loan_counts.csv")["loan_count"].sum() == 300_000
    by_ltv, by_enterprise = pd.read_csv(out / "table_4.csv"), pd.read_csv(out / "table_3.csv")
    assert by_ltv["original_balance"].sum() == approx(by_enterprise["original_balance"].sum())

    from_loans = pd.read_csv(out / "candidates.csv")
    assert rbc("benchmark", "--cohorts", out / "cohorts.csv", *population, "--out", out).code == 0
    pd.testing.assert_frame_equal(pd.read_csv(out / "candidates.csv"), from_loans)
    assert not (out / "table_4.csv").exists()


def test_a_search_cut_short_gives_the_gap_and_claims_no_optimum(benchmark, tmp_path):
    rows = noisy_cohorts("noise", MAINLAND, range(1979, 1984), seed=1).to_numpy()
    population = population_file(tmp_path, **MAINLAND)
    outcome = benchmark(rows, "--time-limit", 0, population=population)
    early, page = summary(tmp_path), (tmp_path / "out" / "benchmark.html").read_text()
    assert not early["search_complete"] and early["gap"] > 0 and "reached its limit" in outcome.err
    assert "not proven" in page and "highest" not in (page + outcome.out).lower()
    benchmark(rows, population=population)
    assert early["loss_rate"] <= summary(tmp_path)["loss_rate"] <= early["upper_bound"]


def test_what_is_assumed_or_left_out_is_said(benchmark, tmp_path):
    rows = [row for row in table_3_cohorts() if row[0] == "FNM"]
    outcome = benchmark([*rows, ("FNM", "PR", 1983, 9, 9, 9, 9), ("FNM", "OK", 1987, 9, 0, 0, 0)])
    for words in ("Only FNM has loans", "1 rows (PR)", "no rows: 1985, 1986", "add population: NY"):
        assert words in outcome.err
    (best,) = pd.read_csv(tmp_path / "out" / "candidates.csv").itertuples()
    assert best.loss_rate == approx(44_910 / 242_296 * 20_166 / 30_749) and pd.isna(best.fhlm_default_rate)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("FNM", "OK", 1983, 10, 11, 5, 1)], "line 2, field defaulted_balance"),
        ([("FNM", "OK", 1983, 10, 5, 6, 1)], "line 2, field severity_balance"),
        ([("FNM", "OK", 1983, 10, 5, 0, 1)], "line 2, field losses"),
        ([("FNM", "OK", 1983, 10, 2, 2, 1)] * 2, "repeats line 2"),
        ([("FNM", "TX", 1983, 10, 2, 2, 1)], "no population for TX"),
        ([("FNM", "OK", year, 10, 2, 2, 1) for year in (1983, 1985)], "needs 2 consecutive years"),
        ([("FNM", "OK", 1983, 10, 2, 2, 1), ("FHLM", "OK", 1984, 10, 2, 0, 0)], "BLE-02"),
        ([("FNM", "OK", 1983, 10, 2, 2, 1), ("FHLM", "NY", 1984, 10, 2, 2, 1)], "no contiguous area with 5%"),
    ],
)
def test_refusals_write_nothing(benchmark, tmp_path, rows, message):
    outcome = benchmark(rows)
    assert outcome.code == 1 and message in outcome.err and not (tmp_path / "out").exists()


def test_loans_and_cohorts_together_are_wrong_usage(benchmark):
    assert benchmark(table_3_cohorts(), "--loans", "loans.csv").code == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--states", "AZ CO"], "contiguous"), (["--states", "ZZ"], "ZZ"), (["--last-year", 1994], "1993")],
)
def test_a_region_that_cannot_be_planted(rbc, tmp_path, options, message):
    outcome = rbc("sample-histories", *options, "--out", tmp_path)
    assert outcome.code == 1 and message in outcome.err


def test_the_sample_keeps_out_of_a_folder_of_real_files(rbc, tmp_path):
    before = population_file(tmp_path).read_text()
    assert rbc("sample-histories", "--out", tmp_path).code == 1
    assert (tmp_path / "population.csv").read_text() == before
