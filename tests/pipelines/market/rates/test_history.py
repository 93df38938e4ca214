import json

import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.market.rates.history import complete_history, load_history, monthly_series
from pipelines.market.rates.monthly import monthly_means
from pipelines.market.rates.sources import read_sources
from pipelines.market.rates.stand_ins import chains_with, read_replacements

QUARTER = Quarter(2003, 2)


def refusal(*files, quarter=QUARTER):
    with pytest.raises(InputRefused) as refused:
        load_history(files, quarter)
    return refused.value.faults


def test_rbc_rates_matches_the_independent_implementation(rbc, examples, tmp_path):
    done = rbc("rates", "2Q03", "--market", examples / "rate_history.csv", "--strict", "--out", tmp_path)
    assert (done.code, done.err) == (0, "")
    expected = pd.read_csv(examples / "expected_rates.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "rates.csv"), expected, rtol=0, atol=1e-9)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "history_used.csv"), pd.read_csv(examples / "rate_history.csv")
    )


def test_a_missing_row_is_one_fault(table, save):
    (fault,) = refusal(save(table[table["month"] != "2002-10"]))
    assert (fault.line, fault.field) == (28, "tbill_1m, cmt_3m and 28 more")
    assert "no row for 2002-10" in fault.cause


@pytest.mark.parametrize("series", ["cmt_5y", "libor_3m", "agency_10y", "cmt_30y", "tbill_1m"])
@pytest.mark.parametrize("row", [25, 35])
def test_an_empty_cell_is_refused_even_where_the_series_has_a_stand_in(series, row, table, save):
    table.loc[row, series] = ""
    (fault,) = refusal(save(table))
    assert (fault.line, fault.field, fault.value) == (row + 2, series, "")


def test_only_the_ten_year_needs_a_third_year(table, save):
    table.loc[:11, table.columns.difference(["month", "cmt_10y"])] = ""
    assert load_history([save(table)], QUARTER).stand_ins == []
    (fault,) = refusal(save(table[1:]))
    assert (fault.field, fault.cause) == ("cmt_10y", "starts in 2000-08, and the test needs it from 2000-07")


def test_a_ten_year_history_that_starts_in_2000_is_too_short_for_2002(table, save):
    table["month"] = pd.period_range(end="2002-09", periods=36, freq="M").astype(str)
    table.loc[table["month"] < "2000", "cmt_10y"] = ""
    (fault,) = refusal(save(table), quarter=Quarter(2002, 3))
    assert fault.field == "cmt_10y"
    assert "1999-10 to 1999-12" in fault.cause


def test_the_wrong_quarter_is_refused(table, save):
    (fault,) = refusal(save(table), quarter=QUARTER + 1)
    assert (fault.line, fault.cause) == (37, "ends in 2003-06, and the test needs it through 2003-09")


def test_an_unfinished_last_month_is_refused(table, save):
    weeks = pd.date_range("2001-01-04", "2003-06-19", freq="7D")
    weekly = save(pd.DataFrame({"DATE": weeks, "MORTGAGE30US": 7.5}), "weekly.csv")
    (fault,) = refusal(save(table.drop(columns="mortgage_30y")), weekly)
    assert (fault.file, fault.line) == (str(weekly), len(weeks) + 1)
    assert "2003-06 is unfinished" in fault.cause


def test_a_public_series_has_no_stand_in(table, save):
    (fault,) = refusal(save(table.drop(columns=["cmt_5y", "agency_5y"])))
    assert fault.field == "cmt_5y"
    assert "DGS5" in fault.cause


def test_stand_ins_chain_and_each_is_listed(table, save):
    read = load_history([save(table.drop(columns=["fed_funds_6m", "libor_6m"]))], QUARTER)
    assert read.frame["fed_funds_6m"].iloc[-1] == pytest.approx(0.04133 + 0.0033)
    assert [use.partition(" (")[0] for use in read.stand_ins] == [
        "fed_funds_6m, 2001-07 to 2003-06: libor_6m",
        "libor_6m, 2001-07 to 2003-06: cmt_6m + 33 bp",
    ]


def test_the_thirty_year_gap_is_filled_and_nothing_else(table, save):
    table.loc[table["month"].between("2002-03", "2006-01"), "cmt_30y"] = "."
    read = load_history([save(table)], QUARTER)
    assert read.frame["cmt_30y"].iloc[-1] == pytest.approx(0.06968 + 0.0007)
    assert read.frame["cmt_30y"]["2002-02"] == float(table["cmt_30y"][19]) / 100
    assert [use.partition(":")[0] for use in read.stand_ins] == ["cmt_30y, 2002-03 to 2003-06"]


def test_a_hole_in_the_source_of_a_stand_in_is_refused(table, save):
    deposits = table[["month", "libor_3m"]].rename(columns={"libor_3m": "MED3"}).drop(30)
    (fault,) = refusal(save(table.drop(columns="libor_3m")), save(deposits, "MED3.csv"))
    assert fault.field == "MED3"


def test_a_users_table_replaces_entries_and_may_fill_a_named_hole(table, save):
    table.loc[30, "prime"] = ""
    mine = save(
        '[[cofi]]\nsource = "cmt_2y"\nspread_bp = -20\nreason = "mine"\n'
        '[[prime]]\nsource = "fed_funds_on"\nspread_bp = 300\nreason = "lost"\n'
        'first = "2003-01"\nlast = "2003-01"\n',
        "mine.toml",
    )
    read = load_history([save(table.drop(columns="cofi"))], QUARTER, mine)
    assert read.frame["cofi"].iloc[-1] == pytest.approx(0.0502 - 0.002)
    assert read.stand_ins == [
        "prime, 2003-01: fed_funds_on + 300 bp (lost)",
        "cofi, 2001-07 to 2003-06: cmt_2y - 20 bp (mine)",
    ]
    with pytest.raises(InputRefused, match="field cofi: no file holds"):
        load_history(
            [save(table.drop(columns="cofi").assign(prime="7"))], QUARTER, save("cofi = []", "none.toml")
        )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[cofi]", "not valid TOML"),
        ('[[cofy]]\nsource = "cmt_1y"', "not a series"),
        ('[cofi]\nsource = "cmt_1y"', "double brackets"),
        ('[[cofi]]\nsource = "cmt_1y"', "needs a reason"),
        ('[[cofi]]\nsource = "cmt_1y"\nreason = "r"\nspread = 1', "spread is not one of"),
        ('[[cofi]]\nsource = "cmt_1y"\nreason = "r"\nspread_bp = nan', "basis points"),
        ('[[cofi]]\nsource = "cmt_1y"\nreason = "r"\nfirst = 2003-01-01', "a month in quotes"),
    ],
)
def test_a_faulty_table_of_stand_ins_is_refused(text, cause, save):
    with pytest.raises(InputRefused, match=cause):
        read_replacements(save(text, "mine.toml"))


def test_stand_ins_may_not_go_round_in_a_circle(table, save):
    mine = save('[[libor_6m]]\nsource = "fed_funds_6m"\nreason = "r"', "mine.toml")
    with pytest.raises(InputRefused, match="circle: fed_funds_6m from libor_6m from fed_funds_6m"):
        load_history([save(table.drop(columns=["libor_6m", "fed_funds_6m"]))], QUARTER, mine)


def test_strict_refuses_a_stand_in_and_writes_nothing(rbc, table, save, tmp_path):
    arguments = ("rates", QUARTER, "--market", save(table.drop(columns="cofi")), "--out", tmp_path / "out")
    refused = rbc(*arguments, "--strict")
    assert refused.code == 1
    assert "--strict refuses the stand-in for cofi" in refused.err
    assert not (tmp_path / "out").exists()
    assert "warning: stand-in for cofi" in rbc(*arguments).err


def test_monthly_series_reaches_every_month_of_the_files(table, save):
    series = monthly_series([save(table.drop(columns=["cofi", "prime"]))])
    assert series["cofi"]["2000-07"] == pytest.approx(0.03993 + 0.005)
    assert series["prime"].isna().all()


def test_every_quarter_from_2002_to_2024_loads_from_the_public_files(shared_data):
    monthly, chains = monthly_means(read_sources([shared_data / "market"])), chains_with({})
    uses = {}
    for quarter in (Quarter(2002, 4) + number for number in range(89)):
        frame, uses[str(quarter)] = complete_history(monthly, quarter, chains, "market")
        assert np.isfinite(frame[-24:]).all(axis=None)
    assert [use.partition(" (")[0] for use in uses["2017Q2"] if use.startswith("libor_3m")] == [
        "libor_3m, 2015-07 to 2016-09: eurodollar_3m",
        "libor_3m, 2016-10 to 2017-06: paper_3m + 12 bp",
    ]
    assert not any(use.startswith("cmt_") for use in uses["2002Q4"] + uses["2024Q4"])


def test_zero_bill_yields_are_treated_and_reported(rbc, shared_data, tmp_path):
    done = rbc("rates", "2012Q2", "--market", shared_data / "market", "--out", tmp_path)
    assert "tbill_1m fell to 0.00%" in done.err
    assert json.loads((tmp_path / "rates.json").read_text())["spread_treatments"]
    rates = pd.read_csv(tmp_path / "rates.csv").iloc[:, 2:]
    assert ((rates >= 0) & (rates < 0.1)).all(axis=None)
