"""The figures are made up, in the Federal Reserve's layout, but for those of the last test."""

import json

import numpy as np
import pandas as pd
import pytest

from pipelines import api
from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.studies.analysis.path_choice import choose_paths
from pipelines.studies.analysis.paths import scenarios_along

BOOK = Quarter(2003, 2)
PRICES = "House Price Index (Level)"


def table(name, first, count, prices):
    return pd.DataFrame(
        {
            "Scenario Name": name,
            "Date": pd.period_range(first, periods=count, freq="Q").strftime("%Y Q%q"),
            "Unemployment rate": 9.5,
            "3-month Treasury rate": 2.0,
            "5-year Treasury yield": 3.0,
            "10-year Treasury yield": 4 + np.arange(count) / 10,
            "Mortgage rate": 6.5,
            "Prime rate": 5.0,
            PRICES: prices,
            "Market Volatility Index (Level)": 60.0,
        }
    )


SCENARIO = table("Supervisory Severely Adverse", "2003Q3", 13, 195.0 - 5 * np.arange(13))
HISTORY = table("Actual", "1990Q1", 54, 200.0)
NEXT_HISTORY = table("Actual", "1990Q1", 58, 210.0)
INTERNATIONAL = SCENARIO[["Scenario Name", "Date"]].assign(**{"Euro area real GDP growth": -4.2})


@pytest.fixture
def save(tmp_path):
    def write(*frames):
        files = [tmp_path / f"table {len(list(tmp_path.iterdir())) + at}.csv" for at in range(len(frames))]
        for frame, file in zip(frames, files, strict=True):
            frame.to_csv(file, index=False)
        return files

    return write


def points(files):
    return choose_paths(files, None, BOOK).paths.points


def test_quarters_become_the_rules_months(save, inputs):
    chosen = choose_paths(save(HISTORY, SCENARIO), None, BOOK)

    for scenario in scenarios_along(chosen.paths, inputs).values():
        means = scenario.rate("cmt_10y")[1:].reshape(40, 3).mean(axis=1)
        assert means == pytest.approx([*(0.04 + np.arange(13) / 1000), *[0.052] * 27])
        prices = np.exp(scenario.house_price_growth.cumsum())
        assert prices[[1, 9, 13, 40]] == pytest.approx([195 / 200, 155 / 200, 135 / 200, 135 / 200])
        bill_price = 1 - 0.02 * 91 / 360
        short = (1 / bill_price - 1) * 365 / 91
        history = inputs.rates.frame.iloc[-24:]
        expected = {
            "tbill_1m": 0.02, "cmt_3m": short, "cmt_1y": short + (0.03 - short) * 9 / 57, "cmt_5y": 0.03,
            "cmt_30y": 0.04, "prime": 0.05, "mortgage_30y": 0.065, "mortgage_balloon_7y": 0.06,
            "mortgage_15y": 0.065 + (history.mortgage_15y - history.mortgage_30y).mean(),
        }  # fmt: skip
        assert {series: scenario.rate(series)[2] for series in expected} == pytest.approx(expected)
    notes = " ".join(chosen.notes)
    assert "change nothing: Unemployment rate, Market Volatility Index." in notes
    assert "After the scenario's 13 quarters, rates and house prices (-32.5% on the start) stay" in notes
    assert "first quarter follows the book's" in notes and not chosen.cautions


def dated(frame, form, how="start"):
    quarters = pd.PeriodIndex(frame["Date"].str.replace(" ", ""), freq="Q")
    days = quarters.to_timestamp(how=how).normalize()
    return frame.assign(
        Date=quarters.strftime(form) if "%q" in form else days.strftime(form) if form else days
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: dated(frame, "%m/%d/%Y"),
        lambda frame: dated(frame, "%d/%m/%Y"),
        lambda frame: dated(frame, "%d.%m.%Y", "end"),
        lambda frame: dated(frame, "%m/%d/%y", "end"),
        lambda frame: dated(frame, "%Y-%m-%d %H:%M:%S"),
        lambda frame: dated(frame, "%b-%y"),
        lambda frame: dated(frame, "Q%q %Y"),
        lambda frame: frame.iloc[::-1, ::-1],
        lambda frame: frame.drop(columns="Scenario Name"),
        lambda frame: frame.assign(**{"Mortgage rate": "6.5%"}),
    ],
)
def test_the_files_are_read_as_people_change_them(save, change):
    expected = points(save(SCENARIO, HISTORY))
    pd.testing.assert_frame_equal(points(save(change(HISTORY), change(SCENARIO))), expected)


def test_one_workbook_one_file_or_the_scenario_alone_will_do(save, tmp_path):
    files = save(SCENARIO, HISTORY, NEXT_HISTORY, INTERNATIONAL, pd.concat([HISTORY, SCENARIO]))
    (tmp_path / "unrelated.zip").write_bytes(b"PK\x03\x04 cut short")
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        dated(SCENARIO, "").to_excel(book, sheet_name="One", index=False, startrow=2)
        dated(HISTORY, "").to_excel(book, sheet_name="Two", index=False)
    SCENARIO.to_csv(tmp_path / "german.txt", sep=";", decimal=",", encoding="utf-8-sig", index=False)

    for given in ([tmp_path / "both.xlsx"], files[-1:], files[:1], files[:4], [tmp_path / "german.txt"]):
        pd.testing.assert_frame_equal(points(given), points(files[:2]))


@pytest.mark.parametrize(
    ("given", "beside", "words"),
    [
        ([SCENARIO, NEXT_HISTORY], [HISTORY], r"index of 2003Q2, and table 1.csv ends in 2004Q2"),
        ([SCENARIO], [NEXT_HISTORY], "no history beside it ends in 2003Q2"),
        ([SCENARIO], [HISTORY, HISTORY.assign(**{PRICES: 203})], "the histories disagree"),
        ([HISTORY], [SCENARIO], "is a history"),
        ([INTERNATIONAL], [HISTORY], "is an international table"),
        ([SCENARIO, SCENARIO.assign(**{"Scenario Name": "Baseline"}), HISTORY], [], "there are 2"),
        ([pd.concat([SCENARIO, SCENARIO]), HISTORY], [], "each quarter once"),
        ([SCENARIO.drop(index=4), HISTORY], [], "line 6.*comes after 2004Q2"),
        ([SCENARIO.replace("2004 Q1", "2004 Q5"), HISTORY], [], "line 4.*not a quarter"),
        ([SCENARIO.replace(175.0, 17.5), HISTORY], [], "line 6.*moves by over 30%"),
        ([SCENARIO.assign(**{"Mortgage rate": 0.065}), HISTORY], [], "line 2, field mortgage_rate"),
        ([SCENARIO.drop(columns="Prime rate"), HISTORY], [], "prime_rate.*needs this rate"),
        ([SCENARIO, HISTORY, pd.DataFrame({"month": [9], "cmt_10y": 0.03})], [], "gives this path too"),
    ],
)
def test_files_that_do_not_make_one_scenario_are_refused(save, given, beside, words):
    files = save(*given, *beside)[: len(given)]
    with pytest.raises(InputRefused, match=words):
        points(files)


def test_a_folder_may_hold_the_scenario_and_paths_of_ones_own(save, tmp_path):
    save(SCENARIO, HISTORY, pd.DataFrame({"month": [24], "vacancy": 0.2}))
    assert points([tmp_path])[["vacancy", "prime"]].max().tolist() == [0.2, 0.05]


def test_a_short_scenario_and_negative_rates_are_cautions(save):
    odd = SCENARIO.head(9).assign(**{"3-month Treasury rate": -0.5})
    chosen = choose_paths(save(odd, HISTORY), None, BOOK)
    assert "has 9 quarters" in chosen.cautions[0] and "negative rates" in chosen.cautions[1]
    assert (chosen.paths.points["cmt_3m"] == 0).all()


def test_the_command_and_the_api_agree_and_say_that_the_quarters_differ(on_result, finished, save, tmp_path):
    later = table("Severe", "2004Q3", 13, 205.0 - 5 * np.arange(13))
    frames = [later, NEXT_HISTORY, pd.DataFrame({"month": [24], "rent_index": 0.9})]
    options = [word for file in save(*frames) for word in ("--paths", file)]
    out = tmp_path / "out"

    done = on_result("what-if", *options, "--out", out)

    found = json.loads((out / "what_if.json").read_text())
    for shown in (done.err, (out / "what_if.html").read_text(), found["cautions"][0]):
        assert "starts in 2004Q3, which does not follow" in shown
    assert len(found["computed_from"]["paths"]) == 3
    months = pd.read_csv(out / "what_if_performance.csv").query("scenario == 'up'").set_index("month")
    nine, ten = months.credit_loss.loc[1:27].sum(), months.credit_loss.sum()
    assert 0 < nine < ten and months.rent_index[120] == pytest.approx(0.9)
    assert found["losses"]["up"] == pytest.approx({"credit_loss_nine_quarters": nine, "credit_loss": ten})
    (line,) = (line for line in done.out.splitlines() if line.startswith("Up: credit losses, nine"))
    assert line.split()[-1] == f"{nine / 1e6:,.0f}"

    result = api.stored_test(finished.store.home, "2003Q2", "FNM").what_if(frames)
    assert result.capital["risk_based_capital"] == pytest.approx(found["risk_based_capital"])
    pd.testing.assert_frame_equal(
        result.losses, pd.read_csv(out / "what_if_losses.csv").drop(columns="statutory")
    )


@pytest.mark.parametrize(
    ("scenario", "first_yield", "lowest"),
    [("2025*Severely*", 0.014, 214.4 / 322.1), ("2026*Baseline*", 0.042, None)],
)
def test_the_published_files(shared_data, scenario, first_yield, lowest, caplog):
    chosen = choose_paths(list((shared_data / "scenarios").glob(scenario)), None, Quarter(2010, 4))
    found = chosen.paths.points.set_index("month")
    assert found.cmt_10y[1] == pytest.approx(first_yield) and not caplog.text
    if lowest:
        assert found.house_price_index.min() == found.house_price_index[21] == pytest.approx(lowest)
    else:
        assert found.house_price_index[3] == pytest.approx(313.6 / 314.9)
