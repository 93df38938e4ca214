"""What is observed in the publishers' files, by each one's own definitions. Losses are worked by hand."""

import shutil

import pandas as pd
import pytest
from scipy.stats import binomtest

from pipelines import api
from pipelines.core.geography import DIVISION_NAMES
from pipelines.studies.backtest.output import ratio_sentence
from pipelines.studies.backtest.rates import model_over_observed
from tests.conftest import ROOT

CASES = ROOT / "tests" / "pipelines" / "filings" / "public_loans" / "cases"


@pytest.fixture(scope="module")
def market(market, tmp_path_factory):
    """With one index for every division."""
    folder, name = tmp_path_factory.mktemp("divisions"), "hpi_at_us_and_census.csv"
    own = [line for line in (market / name).read_text().splitlines() if line.startswith("DV_ENC")]
    places = ["USA", *(f"DV_{code}" for code in DIVISION_NAMES)]
    (folder / name).write_text("\n".join(line.replace("DV_ENC", place) for place in places for line in own))
    shutil.copy(market / "rate_history.csv", folder)
    return folder


def backtest(market, *files):
    result = api.backtest(market, loans=[CASES / name for name in files])
    return result.by_vintage.iloc[0], " ".join(result.summary["cautions"])


def test_fannie_maes_loss(market):
    """200,000 + 5,000 of costs + 20,000 forgiven + 3 years at 6% on 150,000, less 120,000."""
    assert backtest(market, "fannie-loss/2006Q1.csv")[0]["actual_severity"] == pytest.approx(
        132_000 / 200_000
    )


def test_a_loss_that_freddie_mac_has_not_published_is_not_made_up(market):
    found, said = backtest(market, "freddie-unsettled-loss/orig.txt", "freddie-unsettled-loss/time.txt")

    assert found[["actual_default_rate", "actual_severity"]].tolist() == pytest.approx([1, 26_400 / 190_000])
    assert "1 of the 2 defaults in the files have no loss published" in said


def test_a_dropped_column_that_is_not_used_changes_nothing(market, caplog):
    fannie, _ = backtest(market, "fannie-column-dropped/loans.csv")
    freddie, _ = backtest(market, "freddie-column-dropped/orig.csv", "freddie-column-dropped/monthly.csv")

    assert fannie[["actual_default_rate", "removed_rate"]].tolist() == [0.1, 0]
    assert freddie["actual_severity"] == pytest.approx(159_099.31 / 375_248.28)
    assert len({each for each in caplog.messages if "no column for 'Expenses'" in each}) == 1


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (["fannie-column-dropped/loans.csv"], ["values of zero_balance_code", "neither a default nor a"]),
        (["freddie-column-dropped/orig.csv", "freddie-column-dropped/monthly.csv"], ["no loss published"]),
    ],
)
def test_with_no_header_a_dropped_column_is_remarked_on(tmp_path, market, files, words):
    paths = [tmp_path / f"{at}.csv" for at in range(len(files))]
    for path, name in zip(paths, files, strict=True):
        path.write_text((CASES / name).read_text().partition("\n")[2])
    _, said = backtest(market, *paths)

    assert all(each in said for each in words)


def test_a_loss_that_cannot_be_is_remarked_on(tmp_path, market):
    text = (CASES / "fannie-loss" / "2006Q1.csv").read_text()
    (tmp_path / "a.csv").write_text(text.replace("|120000.00|", "|12000000|"))

    assert "1 of 1 losses are under -50% or over 150%" in backtest(market, tmp_path / "a.csv")[1]


def test_a_dropped_part_of_a_loss_is_refused(tmp_path, market):
    loans = pd.read_csv(CASES / "fannie-column-dropped" / "control.csv", dtype=str)
    loans.drop(columns="Foreclosure Costs").to_csv(tmp_path / "a.csv")

    with pytest.raises(api.InputRefused, match="'Foreclosure Costs', which its defaulted loans need"):
        backtest(market, tmp_path / "a.csv")


def test_null_is_an_empty_cell(tmp_path, market):
    (tmp_path / "a.txt").write_text((CASES / "null-cells" / "perf.txt").read_text().replace("NULL", ""))
    with_null, plain = (
        backtest(market, "null-cells/acq.txt", months)[0]
        for months in ("null-cells/perf.txt", tmp_path / "a.txt")
    )

    pd.testing.assert_series_equal(with_null, plain)


def test_a_gap_is_not_blamed_on_a_missing_file(market):
    _, said = backtest(market, "freddie-gap/orig.txt", "freddie-gap/time.txt")

    assert "as some do in the files as published" in said and "file is missing" not in said


def test_the_ratio_to_the_observed_has_an_interval(tmp_path, rbc, market):
    files = [
        word
        for name in ("acq", "perf")
        for word in ("--loans", CASES / "backtest-no-interval" / f"{name}.txt")
    ]
    done = rbc("backtest", *files, "--market", market, "--out", tmp_path)
    model = pd.read_csv(tmp_path / "backtest.csv").at[0, "predicted_default_rate"]
    least, most = binomtest(1, 8).proportion_ci()
    words = f"which number 1 (95% interval: {model / most:,.0%} to {model / least:,.0%})"

    assert words in done.out and words in (tmp_path / "index.html").read_text()


def test_with_no_default_the_interval_has_only_a_lower_end():
    vintages = pd.DataFrame(
        {
            "loan_count": 50,
            "observed_loans": 50,
            "predicted_default_rate": [0.01, 0.03],
            "actual_default_rate": 0.0,
            "observed_defaults": 0,
        }
    )

    assert model_over_observed(vintages)["low"] == pytest.approx(0.02 / (1 - 0.025 ** (1 / 100)))
    assert "55% or more" in ratio_sentence(vintages)
