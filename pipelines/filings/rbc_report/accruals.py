"""The accrued interest that a report's positions imply, for comparison with the lines of its accounts."""

import pandas as pd

from pipelines.core.readers.declaration import SOURCE_FILE
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.row_checks import CAPS_AND_FLOORS, DERIVATIVES, has_foreign_part

_IMMATERIAL = 0.005  # of all the interest accrued


def with_accruals(accounts: pd.DataFrame, frames: Frames) -> pd.DataFrame:
    """Each line of accrued interest beside what the positions give. One that was left out gets a row."""
    implied = _on_instruments(frames) | {"mortgage_interest_receivable": _on_mortgages(frames)}
    absent = pd.DataFrame({"item": sorted(implied.keys() - set(accounts["item"]))})
    lines = pd.concat([accounts, absent.assign(**{SOURCE_FILE: accounts[SOURCE_FILE].iloc[0]})])
    return lines.assign(
        accrued_on_positions=lines["item"].map(implied).astype(float).round(),
        immaterial=1 + _IMMATERIAL * sum(map(abs, implied.values())),
    )


def _on_instruments(frames: Frames) -> dict[str, float]:
    rows = frames["instruments"]
    kind, receives = rows["instrument_type"], rows["position"] == "receive"
    accrued = _since_last_coupon(rows, frames["declaration"]["reporting_date"].iloc[0])
    debt = ~kind.isin((*DERIVATIVES, "preferred")) & ~receives
    foreign, floats = has_foreign_part(rows), rows["interest_type"] == "floating"
    hedges = rows.groupby("instrument_id")["linked_to"].transform("first")  # either leg may say
    hedges = hedges.where(hedges.isin(("mortgage", "investment")), "debt")
    lines = {
        "investment_interest_receivable": ~kind.isin(DERIVATIVES) & receives,
        "fixed_debt_interest_payable": debt & ~foreign & ~floats,
        "floating_debt_interest_payable": debt & ~foreign & floats,
    }
    for side, legs in (("receivable", receives), ("payable", ~receives)):
        lines[f"hedged_debt_swap_interest_{side}"] = legs & (kind == "currency_swap")
        running = legs & kind.isin(("swap", *CAPS_AND_FLOORS))
        for hedged in ("debt", "mortgage", "investment"):
            lines[f"{hedged}_derivative_interest_{side}"] = running & (hedges == hedged)
    return {item: float(accrued[chosen].sum()) for item, chosen in lines.items()}


def _since_last_coupon(rows: pd.DataFrame, today: pd.Timestamp) -> pd.Series:
    """In months of 30 days, which is within 2% of any day count."""
    period = rows["payment_frequency"].astype(float)
    paid = rows["first_coupon_date"] <= today
    start = rows["first_coupon_date"].where(paid, rows["issue_date"])
    whole = 12 * (today.year - start.dt.year) + today.month - start.dt.month
    whole = whole.mask((period > 0) & (paid | rows["first_coupon_date"].isna()), whole % period)
    months = (whole + 1 - start.dt.day.clip(upper=30) / 30).where(start <= today, 0)
    monthly = rows["principal_balance"] * rows["current_coupon"] / 12
    monthly = monthly.mask((rows["payment_amount"] > 0) & (period > 0), rows["payment_amount"] / period)
    return monthly * rows["upb_scale_factor"] * months


def _on_mortgages(frames: Frames) -> float:
    """A month's interest on what the Enterprise owns."""
    groups, pools = frames["loan_groups"], frames["single_class_mbs"]
    owned = groups["upb"] * groups["fraction_repurchased"].where(groups["portfolio"] == "sold", 1)
    yearly = [
        (groups, owned * (groups["rate"] - groups["servicing_fee"])),
        (pools, (pools["upb"] * pools["pass_through_rate"]).mask(pools["whole_loan_modeling"], 0)),
        *(
            (frames[name], frames[name]["balance"] * frames[name]["rate"])
            for name in ("multi_class_mbs", "revenue_bonds")
        ),
    ]
    return float(sum((interest * held["upb_scale_factor"]).sum() for held, interest in yearly)) / 12
