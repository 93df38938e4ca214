import pandas as pd
import pytest

from pipelines.market.rates.inventory import take_inventory
from pipelines.market.rates.monthly import monthly_means
from pipelines.market.rates.sources import read_sources

MARCH = pd.Period("2024-03")


def means(*files):
    return monthly_means(read_sources(files))


def daily(days, code="DGS10"):
    return pd.DataFrame({"observation_date": days.strftime("%Y-%m-%d"), code: days.day.astype(str)})


def test_a_day_with_no_figure_is_left_out_of_the_mean(save):
    table = daily(pd.bdate_range("2024-03-01", "2024-03-28"))  # the 29th was Good Friday
    table.loc[0, "DGS10"] = "ND"
    table = pd.concat([daily(pd.bdate_range("2024-02-28", "2024-02-29")), table])
    # The days 4-8, 11-15, 18-22 and 25-28 add up to 30 + 65 + 100 + 106.
    assert means(save(table)).wide["cmt_10y"][MARCH] == pytest.approx(301 / 19 / 100, abs=1e-15)


@pytest.mark.parametrize(
    ("days", "whole"),
    [
        (pd.bdate_range("2024-03-01", "2024-03-28"), True),
        (pd.bdate_range("2024-03-01", "2024-03-27"), False),
        (pd.bdate_range("2024-03-04", "2024-04-05"), False),
        (pd.bdate_range("2024-02-20", "2024-04-05").drop(pd.bdate_range("2024-03-11", "2024-03-12")), True),
        (pd.bdate_range("2024-02-20", "2024-04-05").drop(pd.bdate_range("2024-03-11", "2024-03-13")), False),
        (pd.date_range("2024-03-07", "2024-03-28", freq="7D"), True),
        (pd.date_range("2024-03-07", "2024-03-21", freq="7D"), False),
        (pd.date_range("2024-03-14", "2024-04-25", freq="7D"), False),
        (pd.date_range("2024-02-01", "2024-04-25", freq="7D").drop(["2024-03-14"]), False),
        (pd.date_range("2024-02-01", "2024-04-25", freq="7D").drop(["2024-04-04"]), True),
    ],
)
def test_only_a_whole_month_has_a_mean(days, whole, save):
    assert pd.notna(means(save(daily(days))).wide["cmt_10y"][MARCH]) == whole


def test_precedence_and_the_report_of_disagreement(save):
    by_day = save(daily(pd.bdate_range("2024-03-01", "2024-03-28")).assign(DGS10="4"), "daily.csv")
    first = save("DATE,GS10\n2024-03-01,5.00\n", "first.csv")
    rounded = save("DATE,GS10\n2024-03-01,5.01\n", "rounded.csv")
    own = save("month,cmt_10y\n2024-03,6\n", "own.csv")
    assert means(by_day, first, rounded, own).wide["cmt_10y"][MARCH] == 0.06
    monthly = means(by_day, first, rounded)
    assert monthly.wide["cmt_10y"][MARCH] == 0.05
    (finding,) = monthly.disagreements(monthly.wide.index)
    assert finding.file == "daily.csv"
    assert "first.csv, which is used" in finding.message
    assert "4.000% here against 5.000%" in finding.message


def test_means_of_daily_yields_agree_with_the_published_monthly_ones(shared_data):
    published = means(shared_data / "market" / "FRB_H15_monthly_all_2000-2026.csv").wide
    for name, least in {
        "FRB_H15_daily_cmt_1962-2014.csv": 1600,
        "DGS10.csv": 300,
        "daily-treasury-rates_2023.csv": 90,
    }.items():
        gaps = (means(shared_data / "formats" / name).wide - published).stack().dropna().abs()
        assert len(gaps) >= least
        assert gaps.max() <= 1e-4


def test_every_public_file_is_read_and_its_gaps_stay_gaps(shared_data):
    folders = [shared_data / name for name in ("market", "formats", "history-1980s")]
    contents, rates = take_inventory(folders)
    assert set(contents["file"]) == {file.name for folder in folders for file in folder.iterdir()}
    assert contents.set_index("file").loc["GS30.txt", "missing"] == 47  # 2002-03 to 2006-01
    assert rates["cmt_20y"]["1987-01":"1993-09"].isna().all()
