import pandas as pd
import pytest

from pipelines import api
from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.market.rates.history import load_history

QUARTER = Quarter(2003, 2)


@pytest.fixture
def daily(table, save):
    """The history with a three-month yield of 3.1 every weekday, but for the days given."""

    def load(changes):
        days = pd.Series("3.1", pd.bdate_range("2000-07-01", "2003-06-30").strftime("%Y-%m-%d"), name="3 Mo")
        days.update(pd.Series(changes))
        files = [
            save(days.rename_axis("Date").reset_index(), "daily.csv"),
            save(table.drop(columns="cmt_3m")),
        ]
        return load_history(files, QUARTER)

    return load


def named(findings):
    return [(each.rule, each.message.partition(":")[0]) for each in findings]


@pytest.mark.parametrize("days", [["2002-10-08", "2002-10-16", "2002-10-23"], ["2003-06-30"]])
def test_a_few_blank_days_give_the_mean_of_the_rest_and_a_warning(days, daily):
    rates = daily(dict.fromkeys(days, "N/A"))
    assert rates.frame["cmt_3m"][days[0][:7]] == pytest.approx(0.031)
    assert named(rates.findings) == [("rates-07", f"cmt_3m in {days[0][:7]}")]


def test_a_month_that_is_blank_for_over_a_quarter_is_refused(daily):
    with pytest.raises(InputRefused, match="2002-10 is unfinished or has a hole"):
        daily(dict.fromkeys([f"2002-10-{day}" for day in (15, 16, 17, 18, 21, 22)], ""))


def test_one_days_slip_is_not_hidden_by_the_mean(daily):
    [finding] = daily({"2003-05-14": "0.31"}).findings
    assert named([finding]) == [("rates-05", "cmt_3m in 2003-05")]
    assert (finding.file, finding.field, finding.value) == ("daily.csv", "3 Mo", "0.31")


@pytest.mark.parametrize("row", [0, 20, 35])
def test_a_slipped_decimal_is_found_when_rates_are_low(row, table, save):
    table["tbill_1m"] = "1.2"
    table["cmt_3m"] = "0.9"
    table.loc[row, "tbill_1m"] = "0.12"
    findings = load_history([save(table)], QUARTER).findings
    assert named(findings) == [("rates-06", f"tbill_1m in {table['month'][row]}")]


def test_commands_and_the_api_name_the_month_of_a_slip(table, save, rbc, tmp_path, examples):
    table["cmt_10y"] = "5.0"
    table.loc[34, "cmt_10y"] = "0.5"
    file, expected = save(table), "value '0.5': cmt_10y in 2003-05"
    groups = ("--loan-groups", examples / "loan_groups.csv")
    for command in (("rates", QUARTER), ("market",), ("project", QUARTER, *groups)):
        done = rbc(*command, "--market", file, "--out", tmp_path / command[0])
        assert (done.code, expected in done.err) == (0, True)
    assert "cmt_10y in 2003-05" in (tmp_path / "rates" / "findings.csv").read_text()
    assert expected in api.rates("2003Q2", file).attrs["findings"][0]
