"""The requirement as two sums that a reader can check: section 3.12.3[a], steps 5 to 9."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipelines.reports.result import Projected

# What moves core capital: each step's statement lines, and the sign that they enter with.
_MOVEMENTS = {
    "Net interest income": (1, ["net_interest_income"]),
    "Guarantee fees and float": (1, ["guarantee_fee_income", "float_income"]),
    "Loan and other losses": (-1, ["loss_provision", "other_losses"]),
    "Operating expenses": (-1, ["operating_expenses"]),
    "Income taxes": (-1, ["tax_provision"]),
    "Paid to stockholders": (
        1,
        ["preferred_dividends_paid", "common_dividends_paid", "shares_repurchased", "preferred_redeemed"],
    ),
}


@dataclass(frozen=True)
class Step:
    """An amount to add or, if it is a total, the sum of all the steps so far."""

    title: str
    amount: float
    total: bool = False
    section: str = ""


def capital_steps(result: Projected) -> list[Step]:
    """From starting capital to the lowest discounted capital, along the binding scenario."""
    found = result.figures
    month = found["binding_month"]
    path = result.table("monthly")[found["binding_scenario"]]
    start, low = path.loc[0], path.loc[month]
    return [
        Step("Starting total capital", found["starting_total_capital"], total=True),
        *(
            Step(title, sign * path.loc[1:month, lines].to_numpy().sum())
            for title, (sign, lines) in _MOVEMENTS.items()
        ),
        Step("Change in the allowance", low["general_allowance"] - start["general_allowance"]),
        Step(f"Total capital, month {month}", low["total_capital"], total=True),
        Step("Discounting", low["total_capital"] * (1 / low["discount_factor"] - 1)),
        Step("Lowest discounted capital", found["stress_capital_subtotal"], total=True),
    ]


def requirement_steps(result: Projected) -> list[Step]:
    """From starting capital to the requirement."""
    found = result.figures
    start, low = found["starting_total_capital"], found["stress_capital_subtotal"]
    charge = found["off_balance_sheet_charge"]
    needed = start - low + charge
    loading = result.rule.number("capital.management_and_operations_risk")
    return [
        Step("Starting total capital", start, total=True, section="3.12.2[b]"),
        Step("Less lowest discounted capital", -low, section="3.12.3[a]6"),
        Step("Off-balance-sheet items", charge, section="3.9.3.1"),
        Step("Needed to survive the stress", needed, total=True, section="3.12.3[a]7"),
        Step(f"Management and operations, {100 * loading:g}%", loading * needed, section="3.12.3[a]8"),
        Step("Fair value hedge adjustment", -found["fair_value_hedge_adjustment"], section="3.12.3[a]9"),
        Step("Risk-based capital requirement", found["risk_based_capital"], total=True, section="3.12.4"),
    ]


def rounded(steps: Sequence[Step], unit: float = 1) -> list[Step]:
    """In whole units that still add up: the running sum is rounded, so a step moves by under one unit."""
    shown, running = [], 0.0
    for step in steps:
        before = 0 if step.total else round(running / unit)
        running = step.amount if step.total else running + step.amount
        shown.append(replace(step, amount=round(running / unit) - before))
    return shown
