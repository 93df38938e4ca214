"""One whole Enterprise, from its report files to its capital figure, worked without the engine.

It holds one group of loans, guarantees another, and is funded by a discount note that matures in month 1, so
all its new debt is short. Loan cash flows and rates are the example files' independent results; everything
from there on is `by_hand`, which keeps no ledger: it rolls cash and capital forward month by month.
"""

import json

import numpy as np
import pandas as pd
import pytest

RETAINED, SOLD = "00003", "00015"
LOANS, PREMIUM, SOLD_FEES = 170_490_461.32, 136_392.37, 1_716_796.51
NET_YIELD = 0.0842 - 0.0025
FIRST_INTEREST = 1_160_000  # as reported; the first payment, LOANS * NET_YIELD / 12, is a little more
NOTE, DISCOUNT = 160_000_000, 150_000
CLOSE = 0.1  # dollars: the example files are rounded

ACCOUNTS = {
    "cash": 500_000,
    "mortgage_interest_receivable": FIRST_INTEREST,
    "foreclosed_property": 120_000,
    "fair_value_hedge_derivatives": 400_000,
    "retained_allowance": 50_000,
    "sold_allowance": 80_000,
    "taxes_payable": 90_000,
    "common_stock": 1_000_000,
    "operating_expenses": 90_000,
    "dividend_per_share": 0.25,
    "shares_outstanding": 1_000_000,
    "ytd_taxable_income": 600_000,
    "ytd_tax_provision": 180_000,
    "prior_year_taxable_income": 1_000_000,
    "prior_year_tax": 300_000,
    "off_balance_sheet_guarantees": 10_000_000,
    "minimum_capital": 5_130_000,
}
ASSETS = LOANS + PREMIUM + 500_000 + FIRST_INTEREST + 120_000 + 400_000 - 50_000
LIABILITIES = NOTE - DISCOUNT + SOLD_FEES + 80_000 + 90_000
EARNINGS = round(ASSETS - LIABILITIES - 1_000_000, 2)


def write_filing(folder, examples):
    report = folder / "report"
    report.mkdir()
    groups = pd.read_csv(examples / "loan_groups.csv", dtype=str)
    groups[groups.loan_group_id.isin([RETAINED, SOLD])].to_csv(report / "loan_groups.csv", index=False)
    accounts = pd.Series(ACCOUNTS | {"retained_earnings": EARNINGS}, name="amount")
    accounts.to_csv(report / "accounts.csv", index_label="item")
    (report / "declaration.csv").write_text(
        "enterprise,reporting_date,officer,declared\nFNM,2003-06-30,Reporting officer,Y\n"
    )
    (report / "instruments.csv").write_text(
        "instrument_id,instrument_type,position,principal_balance,issue_date,maturity_date,interest_type,"
        f"unamortized_discount\nN1,discount_note,pay,{NOTE},2003-04-30,2003-07-31,zero,{-DISCOUNT}\n"
    )
    # The command needs it, though only mortgage securities use it.
    periods = pd.period_range("1975Q1", "2003Q1", freq="Q")
    hpi = pd.DataFrame({"place": "USA", "period": periods, "index": 100 * 1.01 ** np.arange(len(periods))})
    hpi.to_csv(folder / "hpi.csv", index=False)


class Tax:
    """Tax by calendar year, with two years of carryback and any loss beyond that carried forward."""

    def __init__(self):
        self.paid_before, self.carried_forward = [0, 300_000], 0  # in dollars of tax
        self.gross = self.booked = self.settled = 180_000
        self.due = {1: 90_000}

    def provide(self, month, income):
        self.gross += 0.3 * income
        owed = max(self.gross - self.carried_forward, min(self.gross, 0), -sum(self.paid_before))
        provision, self.booked = owed - self.booked, owed
        if month % 3 == 0:
            self.due[month + 1] = max(owed - self.settled, 0)
            self.settled += self.due[month + 1]
        if month % 12 == 6:  # December
            self.due[month + 3] = owed - self.settled
            older, newer = self.paid_before
            self.paid_before = [max(min(newer, older + newer + owed), 0), max(owed, 0)]
            self.carried_forward += owed - self.gross
            self.gross = self.booked = self.settled = 0
        return provision


def by_hand(held, sold, rates):
    """Total capital and its discounted value in months 1 to 120."""
    core, allowances, tax = 1_000_000 + EARNINGS - 400_000, np.array([50_000.0, 80_000.0]), Tax()
    earnings_ratio = EARNINGS / (EARNINGS - 400_000)
    bills, bill_interest, notes, factor = 0, 0, {}, 1
    portfolio = held.performing_upb + sold.performing_upb
    for m in range(1, 121):
        losses = np.array([held.credit_loss[m], sold.credit_loss[m]])
        provision = np.maximum(12 * losses - (allowances - losses), 0)
        allowances += provision - losses
        expenses = 90_000 * (1 / 3 + 2 / 3 * portfolio[m] / (LOANS + 171_679_650.86)) * (1 - min(m, 12) / 36)
        # Capital stays well above the minimum for a year, and with no payout ratio the dividend is level.
        dividend = 250_000 if m in (1, 4, 7, 10) else 0
        fees = sold.guarantee_fee[m] + sold.float_income[m]

        cash = held.scheduled_principal[m] + held.prepaid_principal[m] + held.defaulted_principal[m]
        cash += held.interest[m] + fees - losses.sum() - expenses - dividend - tax.due.get(m, 0)
        cash += (500_000 - NOTE) * (m == 1) + 20_000 * (m <= 6)
        cash += bills + bill_interest - notes.get(m - 6, (0, 0))[0]

        income = held.performing_upb[m] * NET_YIELD / 12 + held.amortization[m] + fees + sold.amortization[m]
        income += (held.interest[1] - FIRST_INTEREST - DISCOUNT) * (m == 1) - provision.sum() - expenses
        income += bill_interest / 2
        bills = max(cash, 0)
        bill_interest = bills * rates.cmt_6m[m] / 12
        income += bill_interest / 2
        if cash < 0:
            growth = (1 + rates.enterprise_6m[m] / 12) ** 6
            face = -cash * growth / (1 - 0.00025 * growth)
            notes[m] = (face, face + cash)
        income -= sum(notes[k][1] / (12 if m - k in (0, 6) else 6) for k in notes if m - k <= 6)

        taxes = tax.provide(m, income * earnings_ratio)
        core += income - taxes - dividend
        kept = 0.7 if taxes else 1
        if any(m - k < 6 for k in notes):
            factor *= ((1 + kept * rates.enterprise_6m[m] / 2) / (1 - kept * 0.00025)) ** (1 / 6)
        else:
            factor *= (1 + kept * rates.cmt_6m[m] / 2) ** (1 / 6)
        yield m, core + allowances.sum(), (core + allowances.sum()) / factor


def worked_months(examples):
    flows = pd.read_csv(examples / "expected_cash_flows.csv", dtype={"loan_group_id": str})
    flows = flows.set_index(["scenario", "loan_group_id", "month"]).sort_index()
    rates = pd.read_csv(examples / "expected_rates.csv", index_col=["scenario", "month"])
    rows = [
        (name, *month)
        for name in ("down", "up")
        for month in by_hand(flows.loc[name, RETAINED], flows.loc[name, SOLD], rates.loc[name])
    ]
    columns = ["scenario", "month", "total_capital", "discounted_capital"]
    return pd.DataFrame(rows, columns=columns).set_index(["scenario", "month"])


def test_a_tiny_enterprise_from_its_files_to_its_capital(rbc, examples, tmp_path):
    write_filing(tmp_path, examples)
    market = ("--market", examples / "rate_history.csv", "--market", tmp_path / "hpi.csv")
    files = ("--report", tmp_path / "report", "--out", tmp_path / "out")
    outcome = rbc("stress", "2003Q2", *market, *files)
    assert outcome.code == 0, outcome.err

    worked = worked_months(examples)
    monthly = pd.read_csv(tmp_path / "out" / "monthly.csv", index_col=["scenario", "month"])
    assert monthly.loc[worked.index, worked.columns].to_numpy() == pytest.approx(worked.to_numpy(), abs=CLOSE)

    result = json.loads((tmp_path / "out" / "capital.json").read_text())
    starting = 1_000_000 + EARNINGS - 400_000 + 130_000
    required = 1.3 * (starting - (worked.discounted_capital.min() - 45_000)) + 400_000
    assert (result["binding_scenario"], result["binding_month"]) == worked.discounted_capital.idxmin()
    assert result["starting_total_capital"] == pytest.approx(starting, abs=CLOSE)
    assert result["risk_based_capital"] == pytest.approx(required, abs=CLOSE)
    assert result["core_capital"] == pytest.approx(1_000_000 + EARNINGS, abs=CLOSE)
    assert result["critical_capital"] == pytest.approx(0.0125 * ASSETS + 0.0025 * 181_679_650.86, abs=CLOSE)
