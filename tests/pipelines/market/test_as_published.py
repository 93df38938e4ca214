"""Rates, indexes and sales in the shapes in which publishers and analysts' programs give them."""

import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.market.hpi.index import estimate_index
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.releases import read_releases
from pipelines.market.hpi.report import check_estimate
from pipelines.market.rates.inventory import take_inventory
from pipelines.market.rates.sources import read_sources
from tests.pipelines.core.readers.forms import CASES, workbook, write

RATES = "2006-01-01,4.5\n2006-02-01,4.61\n"
LEVELS = "2006-10-01,368.44\n2007-01-01,373.1\n"


def case(name):
    [file] = (CASES / name).iterdir()
    return file


def percent(file):
    return {each.series: (100 * each.observations["rate"]).round(6).tolist() for each in read_sources([file])}


def monthly(file):
    return 100 * take_inventory([file])[1]


@pytest.mark.parametrize(
    ("name", "series", "month", "rate"),
    [
        ("alfred-rate", "cmt_10y", "2006-02", 4.61),
        ("fred-md", "fed_funds_on", "2006-02", 3.61),
        ("nyfed-effr", "fed_funds_on", "2022-10", 3.1),
        ("pandas-unnamed-date", "cmt_10y", "2006-01", 4.5),
        ("xls-na-formula-as-zero", "cmt_10y", "2000-01", 5),
    ],
)
def test_a_publishers_rates(name, series, month, rate):
    assert monthly(case(name)).loc[month, series] == pytest.approx(rate)


@pytest.mark.parametrize(
    "text",
    [
        "Unnamed: 0,GS10\n" + RATES,
        "GS10\n" + RATES,
        ",as of,GS10\n0,2006-01-01 00:00:00+00:00,4.5\n1,2006-02-01 00:00:00+00:00,4.61\n",
        "year,month,date,GS10\n2006,1,2006-01-01,4.5\n2006,2,2006-02-01,4.61\n",
        "date,GS10_20060301,GS10_20060201\n2006-01-01,4.5,4.4\n2006-02-01,4.61,\n",
        "date,GS10_PC1,GS10\n2006-01-01,1.2,4.5\n2006-02-01,1.3,4.61\n",
        "date,series_id,value\n2006-01-01,UNRATE,9\n2006-01-01,GS10,4.5\n2006-02-01,gs10,4.61\n",
        "period_start_date,GS10,realtime_start_date,realtime_end_date\n2006-01-01,4.4,2006-02-01,2006-02-28\n"
        "2006-01-01,4.5,2006-03-01,\n2006-02-01,4.61,2006-03-01,\n",
    ],
)
def test_other_layouts_give_the_same_rates(text, tmp_path):
    assert percent(write(tmp_path, text)) == {"cmt_10y": [4.5, 4.61]}


@pytest.mark.parametrize(
    "dates",
    [
        ("2006-02-28 19:00:00-05:00", "2006-03-31 19:00:00-05:00"),  # midnight UTC, in New York
        ("2006-02-28T23:00:00Z", "2006-03-31T22:00:00Z"),  # midnight in Berlin, as readr writes it
        ("2006-03-31 16:00:00-05:00", "2006-04-30 16:00:00-04:00"),  # the close of a month
        ("2006-03-31T21:00:00Z", "2006-04-30T20:00:00Z"),
        ("2006-03-31T23:59:59Z", "2006-04-30T23:59:59Z"),
    ],
)
def test_a_change_of_zone_moves_no_rate_out_of_its_month(dates, tmp_path):
    [source] = read_sources([write(tmp_path, "date,GS10\n{},4.5\n{},4.61\n".format(*dates))])

    assert source.observations["day"].astype("datetime64[M]").astype(str).tolist() == ["2006-03", "2006-04"]


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "Asia/Kolkata", "Pacific/Auckland"])
@pytest.mark.parametrize("frequency", ["MS", "B"])
def test_eastern_midnights_saved_in_utc_keep_their_days(zone, frequency, tmp_path):
    days = pd.date_range("2006-01-01", "2006-06-30", freq=frequency)
    saved = pd.Series(4.5, days.tz_localize(zone).tz_convert("UTC"), name="GS10").to_csv(index_label="date")

    [source] = read_sources([write(tmp_path, saved)])

    assert list(source.observations["day"]) == list(days)


def test_the_long_form_names_the_series_that_it_leaves_out(tmp_path, caplog):
    rows = "2006-01-01,GS10,Ten years,4.5\n2006-01-01,GS01,One year,4\n"

    assert percent(write(tmp_path, "date,series_id,name,value\n" + rows)) == {"cmt_10y": [4.5]}
    assert "'GS01'" in caplog.text and "Ten years" not in caplog.text


def test_fhfas_file_as_pandas_saves_it(tmp_path):
    [release] = read_releases([write(tmp_path, ",0,1,2,3\n0,USA,2006,4,368.44\n1,USA,2007,1,373.1\n")])

    assert release.national["index"].tolist() == [368.44, 373.1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,GS10_PC1\n" + RATES, "'GS10_PC1' is not GS10 itself"),
        ("date,GS10_CHG_20090105\n" + RATES, "'GS10_CHG_20090105' is not GS10"),
        ("date,MORTGAGE30US_DGS10\n" + RATES, "is not MORTGAGE30US itself"),
        ("date,GS1_0\n" + RATES, "is not GS1 itself"),
        *(
            (f"date,{name}\n" + RATES, "is not GS10 itself")
            for name in (
                "ΔGS10",
                "∆GS10",
                "d_GS10",
                "dGS10",
                "D.GS10",
                "D(GS10)",
                "ln_GS10",
                "log(GS10)",
                "GS10.d",
            )
        ),
        ("date,d_prime\n" + RATES, "is not prime itself"),
        ("date,GS1,lag1_GS10\n2006-01-01,4,4.5\n", "lag1_GS10.*no file gives cmt_10y"),
        ("Series ID: GS10\nUnits: Percent Change\nDATE VALUE\n" + RATES.replace(",", " "), "Percent Change"),
        ("date,series,value,units\n2006-01-01,GS10,4.5,pc1\n", "is not GS10 itself"),
        ("date,FEDFUNDS\n2006-01-01,0.25\n2006-02-01,-0.5\n", "may hold changes"),
        ("start,end,GS10\n2006-01-01,2006-02-01,4.5\n", "could be 'start' or 'end'"),
    ],
)
def test_what_is_not_surely_the_rate_is_refused(text, cause, tmp_path):
    with pytest.raises(InputRefused, match=cause):
        read_sources([write(tmp_path, text)])


@pytest.mark.parametrize("logged", [["GS10"], ["GS1"], ["MPRIME"], ["GS10", "GS2", "GS1", "MPRIME"]])
def test_logarithms_under_the_rates_own_name_are_refused(logged, tmp_path):
    rates = pd.DataFrame(
        {"GS10": 4.6, "GS2": 4.7, "GS1": 4.8, "MPRIME": 7.25}, ["2006-01", "2006-02", "2006-03"]
    )
    rates[logged] = np.log(rates[logged])

    with pytest.raises(InputRefused, match=f"field {logged[0]}.*logarithms.*rates-18"):
        monthly(write(tmp_path, rates.to_csv(index_label="date")))


@pytest.mark.parametrize("last", [["2006-03-01", "=B3"], ["=A3+28", "=B3"]])
def test_a_rate_or_date_never_calculated_is_refused(last, tmp_path):
    content = workbook(rates=[["date", "GS10"], ["2006-01-01", 4.5], ["2006-02-01", 4.61], last])
    with pytest.raises(InputRefused, match=r"line 4.*never calculated"):
        read_sources([write(tmp_path, content)])


@pytest.mark.parametrize("slip", ["1984-05-25", "1994-05-11", "1984-05-41"])
def test_a_mistyped_date_costs_only_its_month(slip, tmp_path, caplog):
    lines = case("pmms-old-date-typo").read_text().splitlines()
    assert lines[19] == "1984-05-25,8.0"
    lines[19] = f"{slip},8.0"
    rates = monthly(write(tmp_path, "\n".join(lines)))["mortgage_30y"]
    assert rates.index[rates.isna()].tolist() == [pd.Period("1984-05")]
    assert f"line 20: '{slip}'" in caplog.text


def test_the_first_vintage_that_reaches_the_quarter_is_used(caplog):
    file = case("alfred-second-vintage")
    assert load_hpi([file], Quarter(2007, 1))["index"].tolist()[-2:] == [369.18, 373.1]
    assert "that of 20070531" in caplog.text
    assert load_hpi([file], Quarter(2006, 4))["index"].iloc[-1] == 368.44


@pytest.mark.parametrize(
    "text",
    [
        ",USSTHPI\n" + LEVELS,
        "date,Index (1980Q1=100)\n" + LEVELS,
        "date,USSTHPI_PC1,USSTHPI\n2006-10-01,4,368.44\n2007-01-01,3,373.1\n",
        "symbol,date,price\nGS10,2006-10-01,4\nUSSTHPI,2006-10-01,368.44\nUSSTHPI,2007-01-01,373.1\n",
        "period_start_date,USSTHPI,realtime_start_date\n2006-10-01,367,2007-03-01\n"
        "2006-10-01,368.44,2007-05-31\n2007-01-01,373.1,2007-05-31\n2007-01-01,375,2007-08-30\n",
    ],
)
def test_other_layouts_give_the_same_index(text, tmp_path):
    assert load_hpi([write(tmp_path, text)])["index"].tolist() == [368.44, 373.1]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (case("hpi-percent-change").read_text(), "'USSTHPI_PC1', a change"),
        (case("hpi-deflated").read_text(), "'USSTHPI_CPIAUCSL', a change"),
        ("date,USSTHPI_NBD20000101\n" + LEVELS, "'USSTHPI_NBD20000101'"),
        ("date,HPI (%)\n" + LEVELS, "'HPI"),
        ("date,All-transactions index over CPI\n" + LEVELS, "'All-transactions"),
        ("date,USSTHPI\n2006-10-01,5.91\n2007-01-01,5.92\n", "a series of changes or logarithms"),
        ("date,index\n2007-10-01,1\n2008-01-01,-0.4\n", "a series of changes"),
        ("date,USSTHPI\n2005-01-01,300\n2006-01-01,310\n2007-01-01,320\n", "an annual index"),
        (
            "HPI for States (All-Transactions Index)\nState,Abbreviation,FIPS,Year,Annual Change (%),HPI,"
            "HPI with 1990 base,HPI with 2000 base\nAlabama,AL,01,1975,.,100,50,35\n",
            "an annual index",
        ),
    ],
    ids=range(9),
)
def test_what_is_not_the_quarterly_level_is_refused_by_name(text, kind, tmp_path):
    for read in (load_hpi, take_inventory):
        with pytest.raises(InputRefused, match=f"this is {kind}"):
            read([write(tmp_path, text)])


def test_a_deflated_index_under_the_plain_name_is_doubted(tmp_path, caplog):
    quarters = pd.date_range("1975-01-01", periods=90, freq="QS")
    flat = pd.DataFrame({"date": quarters, "USSTHPI": [117 + at / 10 for at in range(90)]})
    load_hpi([write(tmp_path, flat.to_csv(index=False))])
    assert "not adjusted for inflation [401-06]" in caplog.text


def test_sales_dated_with_a_time(tmp_path):
    file = case("sales-basic-iso-date")
    plain = write(tmp_path, file.read_text().replace("T000000", ""))
    pd.testing.assert_frame_equal(estimate_index([file]).index, estimate_index([plain]).index)


def test_one_deeds_total_on_several_homes_is_doubted():
    findings = check_estimate(estimate_index([CASES / "sales-bulk-deed" / "sales.csv"])).findings
    [found] = [each for each in findings if each.rule == "hpi-06"]
    assert (found.line, found.value) == (3, "1443000")
    assert found.message.startswith("5 homes share the date 2016-11-21")
    assert not estimate_index([CASES / "sales-bulk-deed" / "control.csv"]).doubts


def test_a_command_prints_a_warning_once_and_counts_a_flood(rbc, tmp_path):
    months = pd.period_range("2000-01", periods=40, freq="M")
    text = "Taux d'intérêt\ndate,GS10\n" + "".join(f"{each},{4 + 3 * (each.month % 2)}\n" for each in months)
    done = rbc("market", "--market", write(tmp_path, text.encode("cp1252")))
    assert done.err.count("Windows-1252") == 1
    assert done.err.count("[rates-02]") == 11
    assert "(39 rows; the first 20 are listed) [rates-02] (and 9 more like it)" in done.err
