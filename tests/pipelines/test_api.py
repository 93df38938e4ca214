import json

import pandas as pd
import pytest

from pipelines import api


def read(path, **options):
    return pd.read_csv(path, dtype={"loan_group_id": str}, **options)


def assert_same(found, expected, **tolerance):
    pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, **tolerance)


def test_rates_from_a_frame_match_the_example(examples):
    history = read(examples / "rate_history.csv", index_col="month")
    found = api.rates("2003Q2", history.set_axis(pd.PeriodIndex(history.index, freq="M")))
    assert_same(found, read(examples / "expected_rates.csv"), atol=1e-9)
    assert found.attrs["stand_ins"] == []


def test_loans_from_frames_match_the_example(examples):
    tables = [
        read(examples / f"{name}.csv") for name in ("rate_history", "loan_groups", "credit_enhancements")
    ]
    assert_same(api.project_loans("2003Q2", *tables), read(examples / "expected_cash_flows.csv"), atol=0.01)


def test_a_fault_in_a_frame_names_the_argument_line_field_and_value(examples):
    groups = read(examples / "loan_groups.csv").astype({"upb": object})
    groups.loc[2, "upb"] = "plenty"
    with pytest.raises(api.InputRefused) as refusal:
        api.aoltv([examples / "loan_groups.csv", groups])
    (fault,) = refusal.value.faults
    assert (fault.file, fault.line, fault.field, fault.value) == ("loan_groups[1]", 4, "upb", "plenty")


def test_the_reference_tables_are_those_of_the_run(tiny_inbox, finished):
    groups = [read(file) for file in tiny_inbox.glob("2002Q4/*/rbc_report/loan_groups.csv")]
    assert_same(api.aoltv(groups), read(finished.out / "aoltv.csv"))
    loans = [
        tiny_inbox / "2003Q2/FNM/loans.txt",
        pd.read_csv(tiny_inbox / "2003Q2/FHLM/loans.csv", dtype=str),
    ]
    assert_same(api.average_loan_size("2003Q2", loans), read(finished.out / "average_loan_size.csv"))


def test_houses_that_all_gain_a_tenth_give_an_index_of_110():
    sales = pd.DataFrame(
        {"property_id": house, "sale_date": pd.Timestamp(day), "sale_price": price * (house + 1)}
        for house in range(12)
        for day, price in (("2003-02-01", 100_000), ("2003-05-01", 110_000))
    )
    assert api.hpi(sales, method="ols")["index"].tolist() == pytest.approx([100, 110])


def test_a_report_of_frames_gives_the_stored_result(tiny_inbox, finished):
    report = {file.stem: read(file) for file in (tiny_inbox / "2003Q2/FNM/rbc_report").glob("*.csv")}
    market = [pd.read_csv(file) for file in (tiny_inbox / "market").glob("*.csv")]

    computed = api.stress_test("2003Q2", report, market, read(finished.out / "aoltv.csv"))

    stored = api.stored_test(finished.store.home, "2003Q2", "fnm")
    assert stored.capital == json.loads((finished.out / "capital/FNM/capital.json").read_text())
    assert computed.capital["risk_based_capital"] == pytest.approx(
        stored.capital["risk_based_capital"], abs=0.01
    )
    assert_same(computed.monthly, stored.monthly, atol=0.01)


def test_stored_results_are_listed_and_compared(finished):
    listed = api.stored_results(finished.store.home).set_index("enterprise")
    same = api.compare(finished.store.home, "FHLM", "2003Q2", versions=(1, 1))
    assert sorted(listed.index) == ["FHLM", "FNM"]
    assert set(same.change) == {0}
    assert set(same.risk_based_capital) == {round(listed.risk_based_capital["FHLM"])}


def test_a_stored_test_takes_what_ifs_additions_and_readings(finished, tmp_path):
    test = api.stored_test(finished.store.home, "2003Q2", "FNM")
    required = test.capital["risk_based_capital"]

    # 3.9.3.1: 0.45% of a guarantee's face; 3.12.3: plus 30%.
    guarantee = pd.DataFrame({"item": ["off_balance_sheet_guarantees"], "amount": [1e6]})
    assert test.marginal({"accounts": guarantee}).capital == pytest.approx(5850, abs=0.01)

    letter = test.what_if(overrides={"new_debt.mix_counts_latest_issues": False})
    change = test.readings().set_index("reading").change["debt_issued_in_the_reporting_month"]
    assert change and letter.capital["risk_based_capital"] == pytest.approx(required + change)
    letter.write(tmp_path)
    assert json.loads((tmp_path / "what_if.json").read_text())["baseline_risk_based_capital"] == required

    with pytest.raises(api.InputRefused, match=r"^paths, line 2, field cmt_10y.*month 0"):
        test.what_if(pd.DataFrame({"month": [0, 12], "cmt_10y": [0.1, 0.05]}))
    with pytest.raises(api.ProcessError, match="say what to change"):
        test.what_if()
