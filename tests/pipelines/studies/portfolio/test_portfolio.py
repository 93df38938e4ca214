import json

import numpy as np
import pandas as pd
import pytest

from pipelines import api
from tests.pipelines.filings.public_loans.files import freddie, freddie_month

FLOWS = ["prepaid_principal", "defaulted_principal", "credit_loss"]


@pytest.fixture(scope="module")
def market(tiny_inbox):
    return tiny_inbox / "market"


@pytest.fixture(scope="module")
def loans(tmp_path_factory):
    path = tmp_path_factory.mktemp("loans") / "loans.txt"
    lines = [
        freddie(1, ltv=90),
        freddie(2, ltv=90, state="MI", amount=300000),
        freddie(3, ltv=95, mi=25, first=200304, state="CA"),
        freddie(4, type="ARM", ltv=97, first=200304),
        freddie(5, io="Y", ltv=97, first=200304),
        freddie(6, ltv=999),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture(scope="module")
def unpaid(loans, market):
    return api.portfolio("2003Q2", loans, market, guarantee_fee=0)


def test_one_command_gives_what_four_do(tmp_path, rbc, loans, market):
    def run(*words):
        done = rbc(words[0], "2003Q2", *words[1:], "--out", tmp_path / words[0])
        assert done.code == 0, done.err
        return done

    run("import", "--loans", loans)
    run("loan-size", "--loans", tmp_path / "import/loans.csv")
    sizes = ["--average-loan-size", tmp_path / "loan-size/average_loan_size.csv", "--market", market]
    run("group", "--tape", tmp_path / "import/loan_tape.parquet", *sizes)
    groups = ["--loan-groups", tmp_path / "group/loan_groups.csv"]
    projected = run(
        "project",
        *groups,
        "--credit-enhancements",
        tmp_path / "group/credit_enhancements.csv",
        "--market",
        market,
    )
    done = run("portfolio", "--loans", loans, *sizes)

    expected = pd.read_csv(tmp_path / "project/cash_flows.csv").groupby("scenario")[FLOWS].sum()
    losses = pd.read_csv(tmp_path / "portfolio/losses.csv")
    assert list(losses) == ["scenario", "upb", *FLOWS]
    np.testing.assert_allclose(losses[FLOWS], expected, rtol=1e-12)
    loss = f"${expected.at['up', 'credit_loss']:,.0f}"
    assert (
        loss in projected.out and loss in done.out and loss in (tmp_path / "portfolio/index.html").read_text()
    )
    assert "1 loans were left out: the LTV is missing" in done.err
    assert json.loads((tmp_path / "portfolio/capital.json").read_text())["loan_count"] == 5


def test_each_breakdown_adds_up_and_puts_loans_where_they_belong(unpaid):
    for table in (unpaid.losses_by_vintage, unpaid.losses_by_ltv, unpaid.losses_by_state):
        np.testing.assert_allclose(
            table.groupby("scenario")[["upb", *FLOWS]].sum(), unpaid.losses[["upb", *FLOWS]]
        )
    counts = [
        table.query("scenario == 'up'").set_index(table.columns[1])["loan_count"].to_dict()
        for table in (unpaid.losses_by_vintage, unpaid.losses_by_ltv, unpaid.losses_by_state)
    ]
    assert counts == [
        {2002: 2, 2003: 3}, {"80<LTV<=90": 2, "90<LTV<=95": 1, "95<LTV<=100": 2}, {"CA": 1, "MI": 1, "OH": 3},
    ]  # fmt: skip


def test_with_no_fee_expense_or_tax_capital_is_the_present_value_of_the_losses(loans, market):
    result = api.portfolio(
        "2003Q2", loans, market, guarantee_fee=0, expense_rate=0, starting_capital=0.05,
        overrides={"income_taxes.rate": 0},
    )  # fmt: skip
    losses, rates = (
        frame.query("month > 0").groupby("scenario") for frame in (result.performance, result.rates)
    )
    present_values = [
        (losses.get_group(name)["credit_loss"] / ((1 + own["cmt_6m"].to_numpy() / 2) ** (1 / 6)).cumprod())
        .cumsum()
        .max()
        for name, own in rates
    ]

    # The bills earn simple interest from mid-month, which the discount factors only nearly undo.
    assert result.capital["risk_based_capital"] == pytest.approx(1.3 * max(present_values), rel=0.05)


@pytest.fixture(scope="module")
def well_paid(loans, market):
    return api.portfolio("2003Q2", loans, market, guarantee_fee=0.02)


def test_capital_by_class_is_said_to_stop_where_capital_is_lowest(well_paid, tmp_path):
    """The fee covers every month's losses, so capital only rises."""
    well_paid.write(tmp_path)
    page = (tmp_path / "index.html").read_text()
    assert "Capital by class stops at month 1," in page
    assert "lowest, in month 1 of the down-rate scenario and 1 of the up-rate" in page


def test_fees_lower_the_requirement_and_the_minimum_is_its_floor(well_paid, unpaid):
    paid = well_paid.capital

    assert (
        unpaid.capital["capital_needed"] == unpaid.capital["risk_based_capital"] > paid["risk_based_capital"]
    )
    # The fee still trims the interest passed through on a default.
    assert paid["risk_based_capital_without_fee"] == pytest.approx(
        unpaid.capital["risk_based_capital"], rel=0.05
    )
    assert paid["capital_needed"] == pytest.approx(0.0045 * paid["upb"])
    assert unpaid.monthly.query("month == 0")["total_liabilities"].tolist() == [0, 0]


def test_a_tape_with_multifamily_loans_and_contracts(tmp_path, tiny_inbox, market):
    path = tiny_inbox / "2003Q2" / "FNM" / "loan_tape.parquet"
    tape, result = pd.read_parquet(path), api.portfolio("2003Q2", path, market)
    result.write(tmp_path)

    assert result.capital["upb"] == pytest.approx((tape["upb"] * tape["weight"]).sum())
    assert result.losses_by_state["upb"].sum() == pytest.approx(2 * result.capital["upb"])
    assert result.capital["positions"]["multifamily"] and result.credit_enhancements["first_balance"].any()


def test_a_tape_needs_no_average_loan_size_file(tmp_path, rbc, market):
    (tmp_path / "a.txt").write_text("\n".join([freddie(1), freddie(2, amount=300000)]))
    rbc("import", "2003Q2", "--loans", tmp_path / "a.txt", "--out", tmp_path)
    result = api.portfolio("2003Q2", pd.read_parquet(tmp_path / "loan_tape.parquet"), market)

    assert result.loan_groups["relative_loan_size"].tolist() == [0.5, 1.5]


@pytest.mark.parametrize("option", [("--guarantee-fee", 20), ("--expense-rate", -1), ("--arm-index", "sofr")])
def test_a_wrong_option_is_wrong_usage(tmp_path, rbc, loans, market, option):
    refused = rbc(
        "portfolio", "2003Q2", "--loans", loans, "--market", market, *option, "--out", tmp_path / "out"
    )

    assert refused.code == 2 and option[0] in refused.err


def test_loans_not_seen_for_a_year_are_warned_of(tmp_path, rbc, market, unpaid):
    (tmp_path / "a.txt").write_text("\n".join(freddie(number, first=200101) for number in (1, 2, 3)))
    (tmp_path / "b.txt").write_text(f"{freddie_month(1, 200303, 97000)}\n{freddie_month(2, 200203, 98000)}")
    files = ["--loans", tmp_path / "a.txt", "--loans", tmp_path / "b.txt"]
    done = rbc("portfolio", "2003Q2", *files, "--market", market, "--out", tmp_path / "out")

    words = "2 loans have no monthly record in the year to 2003Q2"
    assert words in done.err and f'"banner">{words}' in (tmp_path / "out" / "index.html").read_text()
    assert "no monthly record" not in str(unpaid.capital["cautions"])


@pytest.mark.parametrize(("quarter", "warned"), [("2001Q2", True), ("2003Q2", False)])
def test_a_tape_of_another_quarter_is_warned_of(tmp_path, rbc, market, quarter, warned):
    (tmp_path / "a.txt").write_text(freddie(1, first=200102))
    rbc("import", quarter, "--loans", tmp_path / "a.txt", "--out", tmp_path)
    cautions = api.portfolio("2003Q2", tmp_path / "loan_tape.parquet", market).capital["cautions"]

    assert sum("months before the end of 2003Q2" in caution for caution in cautions) == warned


def test_the_page_says_when_a_loss_is_net_of_gains(tmp_path, market):
    (tmp_path / "a.txt").write_text(f"{freddie(1, ltv=95, amount=300000)}\n{freddie(2, ltv=20)}")
    for rule, netted in (("2003", True), ("2008", False)):
        api.portfolio("2003Q2", tmp_path / "a.txt", market, rule=rule).write(tmp_path / rule)
        assert ("The loss is net of" in (tmp_path / rule / "index.html").read_text()) == netted


def test_a_freddie_mac_loan_is_of_the_year_in_its_number_as_in_a_backtest(tmp_path, market):
    lines = [
        freddie(1, first=200203).replace("F102Q2", "F101Q4"),  # a note of December that first paid in March
        freddie(2, first=200202).replace("F102Q2", "F102Q1"),
        freddie(3, first=200202).replace("F102Q2", "F102Q1"),
        freddie(4, first=200304).replace("F102Q2", "F101Q1"),  # too late for the number to be believed
    ]
    (path := tmp_path / "loans.txt").write_text("\n".join(lines))
    losses = api.portfolio("2003Q2", path, market).losses_by_vintage.query("scenario == 'up'")
    for table in (losses, api.backtest(market, loans=path).by_vintage):
        assert dict(zip(table["vintage"], table["loan_count"], strict=True)) == {2001: 1, 2002: 2, 2003: 1}


def test_what_is_odd_in_a_publishers_file_is_noted_with_no_call_to_correct_it(tmp_path, rbc, market):
    (tmp_path / "a.txt").write_text("\n".join([freddie(1), freddie(2), freddie(3, ltv=1)]))
    done = rbc(
        "portfolio", "2003Q2", "--loans", tmp_path / "a.txt", "--market", market, "--out", tmp_path / "out"
    )
    page = (tmp_path / "out" / "index.html").read_text()
    assert "The original LTV is outside 0.05 to 1.25, first on line 2 of loan_groups.csv" in page
    assert "as a decimal" not in page + done.err
