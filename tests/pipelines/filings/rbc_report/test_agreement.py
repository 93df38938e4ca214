"""A slip in one field, which the rest of the same report contradicts."""

import pandas as pd
import pytest

from pipelines.filings.rbc_report.accruals import with_accruals
from pipelines.filings.rbc_report.doubts import disagreements, judge_doubts
from pipelines.filings.rbc_report.report import read_report
from tests.filings import QUARTER

FRM30, ARMS, MULTIFAMILY = "product == 'frm30'", "product == 'arm'", "business == 'multifamily'"
FIXED_DEBT = "instrument_type == 'bond' and interest_type == 'fixed' and position == 'pay'"
LIBOR = "`index` == 'libor'"
YEAR = pd.DateOffset(years=1)

# The rule, the table, the rows, the field, and what is written in it.
SLIPS = [
    ("agree-01", "loan_groups", FRM30, "product", "frm20"),
    ("agree-01", "single_class_mbs", FRM30, "product", "frm15"),
    ("agree-02", "loan_groups", ARMS, "rate_max", lambda rows: rows["rate_reset_limit"]),
    ("agree-03", "single_class_mbs", FRM30, "upb_orig", lambda rows: rows["upb_orig"] / 12),
    ("agree-04", "loan_groups", FRM30, "remaining_term", lambda rows: rows["remaining_term"] - 12),
    ("agree-05", "loan_groups", FRM30, "age", lambda rows: rows["age"] + 11),
    ("agree-05", "loan_groups", "product == 'frm15'", "product", "balloon15"),
    ("agree-06", "loan_groups", FRM30, "rate", lambda rows: rows["rate"] - rows["servicing_fee"]),
    ("agree-07", "loan_groups", FRM30, "rate", lambda rows: rows["rate"] + 0.0025),
    ("agree-08", "loan_groups", FRM30, "upb", lambda rows: rows["upb_orig"]),
    ("agree-09", "loan_groups", FRM30, "upb_orig", lambda rows: rows["upb_orig"] * 12),
    ("agree-10", "loan_groups", FRM30, "rate_orig", lambda rows: rows["rate_orig"] + 0.01),
    ("agree-11", "loan_groups", MULTIFAMILY, "prepayment_penalty_end", 999),
    ("agree-12", "loan_groups", FRM30, "servicing_fee", lambda rows: rows["servicing_fee"] * 12),
    ("agree-13", "loan_groups", FRM30, "house_price_growth", lambda rows: rows["house_price_growth"] / 12),
    ("agree-14", "loan_groups", ARMS, "rate_reset_limit", None),
    ("agree-15", "loan_groups", MULTIFAMILY, "prepayment_penalty_end", 0),
    ("agree-16", "loan_groups", MULTIFAMILY, "new_book", False),
    ("agree-17", "loan_groups", MULTIFAMILY, "dcr", lambda rows: rows["dcr"] - 1),
    ("agree-17", "loan_groups", FRM30, "relative_loan_size", lambda rows: rows["relative_loan_size"] / 12),
    ("agree-17", "loan_groups", ARMS, "margin", lambda rows: rows["margin"] / 12),
    ("agree-17", "loan_groups", "upb > 0", "guarantee_fee", lambda rows: rows["guarantee_fee"] / 12),
    ("agree-17", "loan_groups", "upb > 0", "float_days_prepaid", 360),
    ("agree-22", "deal_classes", "interest_type == 'floater'", "rate_max", 0.001),
    ("agree-23", "multi_class_mbs", "rate > 0", "rate", lambda rows: rows["rate"] / 12),
    ("agree-24", "revenue_bonds", "rate > 0", "balance", lambda rows: rows["balance"] * 12),
    ("agree-25", "revenue_bonds", "rate > 0", "rate", lambda rows: rows["rate"] / 12),
    ("agree-31", "instruments", FIXED_DEBT, "payment_frequency", 2),
    ("agree-32", "instruments", LIBOR, "index_term", 36),
    ("agree-33", "instruments", LIBOR, "payment_frequency", 12),
    ("agree-34", "instruments", FIXED_DEBT, "first_coupon_date", lambda rows: rows["maturity_date"]),
    ("agree-35", "instruments", LIBOR, "life_cap", 0.0007),
    ("agree-36", "instruments", f"{LIBOR} and instrument_type == 'bond'", "spread", 0.2),
    ("agree-37", "instruments", "instrument_type == 'discount_note'", "maturity_date",
     lambda rows: rows["maturity_date"] + YEAR),
    ("agree-38", "instruments", "instrument_type == 'discount_note'", "unamortized_discount",
     lambda rows: rows["unamortized_discount"] * 12),
    ("agree-39", "instruments", f"{FIXED_DEBT} and option_type == 'call'", "option_start_date",
     lambda rows: rows["maturity_date"] - pd.DateOffset(months=6)),
    ("agree-40", "instruments", f"{FIXED_DEBT} and option_type == 'call'", "option_start_date",
     lambda rows: rows["issue_date"] - YEAR),
    ("agree-41", "instruments", LIBOR, "coefficient", 0),
    ("agree-51", "instruments", FIXED_DEBT, "current_coupon", lambda rows: rows["current_coupon"] + 0.01),
    ("agree-51", "accounts", "item == 'debt_derivative_interest_payable'", "amount", None),
    ("agree-52", "loan_groups", "upb > 0", "rate", lambda rows: rows["rate"] / 12),
    ("agree-53", "accounts", "item == 'operating_expenses'", "amount", lambda rows: rows["amount"] * 12),
]  # fmt: skip


@pytest.fixture(scope="module")
def frames(tiny_inbox):
    return read_report(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", QUARTER).frames


def slipped(frames, table, rows, field, value):
    frame = frames[table].copy()
    chosen = frame.query(rows)
    frame.loc[chosen.index, field] = value(chosen) if callable(value) else value
    return {**frames, table: frame}


def test_a_sound_report_agrees_with_itself(frames):
    assert disagreements(frames) == []


@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: f"{slip[0]}-{slip[3]}")
def test_a_slip_is_contradicted(frames, slip):
    rule, table = slip[:2]
    judged = "accounts" if rule.startswith("agree-5") else table
    assert rule in [each.rule for each in disagreements(slipped(frames, *slip[1:]), [judged])]


def test_a_finding_counts_the_rows_and_names_the_largest(frames):
    wrong = slipped(frames, "loan_groups", FRM30, "product", "frm20")
    rows = frames["loan_groups"].query(FRM30).sort_values("upb", ascending=False)
    verdict = judge_doubts(wrong, "FNM", ["loan_groups"])
    [finding], [validation], largest = verdict.findings, verdict.validations, rows.iloc[0]

    assert (finding.file, finding.line, finding.value) == ("loan_groups.csv", largest["source_line"], "frm20")
    assert (
        f"{len(rows)} rows with ${rows['upb'].sum():,.0f}, the largest being "
        f"{largest['loan_group_id']} (line {largest['source_line']}), "
    ) in finding.message
    counts = {each["rule"]: each["faults"] for each in validation["counts"]["loan_groups"] if each["faults"]}
    assert counts == {"agree-01": len(rows)} and not validation["success"]


@pytest.mark.parametrize(("net_margin", "broken"), [(0.0225, []), (0.000225, ["agree-21"])])
def test_a_pools_margins_imply_the_fees_that_its_rates_do(frames, net_margin, broken):
    pool = frames["single_class_mbs"].query(f"{FRM30} and not whole_loan_modeling").head(1)
    arm = pool.assign(
        index="cmt_1y", rate=0.06, pass_through_rate=0.055, margin=0.0275, net_margin=net_margin
    )
    found = disagreements({**frames, "single_class_mbs": arm}, ["single_class_mbs"])
    assert [each.rule for each in found] == broken


def test_loans_that_were_paid_ahead_agree(frames):
    ahead = slipped(frames, "loan_groups", FRM30, "upb", lambda rows: rows["upb"] * 0.8)
    assert disagreements(ahead, ["loan_groups"]) == []


def test_an_accrual_that_is_left_out_is_doubted(frames):
    accounts = frames["accounts"].query("item != 'fixed_debt_interest_payable'")
    [finding] = disagreements({**frames, "accounts": accounts}, ["accounts"])
    assert (finding.rule, finding.line) == ("agree-51", None)
    assert "fixed_debt_interest_payable (not given)" in finding.message


@pytest.mark.parametrize(
    ("issued", "first_coupon", "days"),
    [
        ("2001-02-15", None, 135),  # last paid on 15 February
        ("2001-12-31", None, 0),  # paid on the reporting date
        ("2001-02-15", "2001-05-10", 50),
        ("2002-11-20", "2003-08-15", 220),  # a long first period
        ("2003-08-15", None, 0),  # a forward start
    ],
)
def test_interest_accrues_from_the_last_coupon(frames, issued, first_coupon, days):
    terms = {"principal_balance": 360_000.0, "current_coupon": 0.1, "payment_frequency": 6}  # $100 a day
    dates = {"issue_date": pd.Timestamp(issued), "first_coupon_date": pd.Timestamp(first_coupon)}
    bond = frames["instruments"].query(f"{FIXED_DEBT} and interest_currency == 'USD'").head(1)
    lines = with_accruals(frames["accounts"], {**frames, "instruments": bond.assign(**terms, **dates)})
    assert lines.set_index("item").at["fixed_debt_interest_payable", "accrued_on_positions"] == 100 * days
