"""A sample Enterprise's accounts (Table 3-71), and its few items under sections 3.9 and 3.11."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.sample.filer import Filer
from pipelines.sample.ladders import accrued_interest, ladder

# 12 U.S.C. 4612. The Enterprise works out its own minimum capital and reports it.
_MINIMUM_ON_SHEET, _MINIMUM_OFF_SHEET = 0.025, 0.0045
_TAX_RATE = 0.30
_SHARES_OUTSTANDING = {"FNM": 990e6, "FHLM": 690e6}
_PRICE_TO_EARNINGS = 12
PREFERRED_SHARE_OF_CAPITAL = 0.12

# fmt: off
# Basis points of the mortgage portfolio.
_OF_PORTFOLIO = {
    "cash": 20, "retained_fas115_adjustment": 22, "investments_fas115_adjustment": 1,
    "cash_flow_hedge_derivatives": -30, "fair_value_hedge_derivatives": 9, "debt_fas133_adjustment": 10,
    "retained_allowance": 1, "accounts_receivable": 10, "tax_credit_investments": 35, "fixed_assets": 7,
    "other_assets": 25, "taxes_payable": 3, "escrow_deposits": 2, "accounts_payable": 8,
    "other_liabilities": 30, "off_balance_sheet_guarantees": 120, "other_off_balance_sheet_guarantees": 15,
}
# Basis points of the loans sold.
_OF_SOLD = {
    "fees_receivable": 1.5, "foreclosed_property": 5, "due_to_investors": 20, "sold_allowance": 4.5,
    "specific_allowance": 0.1, "operating_expenses": 0.65,
}
# fmt: on


def balances(filer: Filer, groups: pd.DataFrame, security_interest: float) -> dict[str, float]:
    """The lines that follow from the size of the business."""
    sold = groups["portfolio"] == "sold"
    owned = groups["upb"] * groups["fraction_repurchased"].where(sold, 1)
    net_yield = groups["rate"] - groups["servicing_fee"] - groups["guarantee_fee"]
    amounts = {name: points / 1e4 * filer.mortgage_portfolio for name, points in _OF_PORTFOLIO.items()}
    amounts |= {name: points / 1e4 * groups["upb"][sold].sum() for name, points in _OF_SOLD.items()}
    amounts = {name: round(amount, -3) for name, amount in amounts.items()}
    return amounts | {
        "mortgage_interest_receivable": round((owned * net_yield).sum() / 12 + security_interest),
        "commitments_and_other_obligations": round(filer.holding("commitments") / 2, -6),
        "fas115_oci": amounts["retained_fas115_adjustment"] + amounts["investments_fas115_adjustment"],
        "fas133_oci": amounts["cash_flow_hedge_derivatives"],
    }


def accruals(investments: pd.DataFrame, debt: pd.DataFrame, derivatives: pd.DataFrame) -> dict[str, float]:
    foreign, floats = debt["associated_instrument_id"].notna(), debt["interest_type"] == "floating"
    receives, currency = (
        derivatives["position"] == "receive",
        derivatives["instrument_type"] == "currency_swap",
    )
    on_debt = ~currency & (derivatives["linked_to"] == "debt")
    on_mortgages = derivatives["linked_to"] == "mortgage"
    lines = {
        "investment_interest_receivable": investments,
        "fixed_debt_interest_payable": debt[~foreign & ~floats],
        "floating_debt_interest_payable": debt[floats],
        "hedged_debt_interest_payable": debt[foreign],
        "debt_derivative_interest_receivable": derivatives[on_debt & receives],
        "debt_derivative_interest_payable": derivatives[on_debt & ~receives],
        "mortgage_derivative_interest_receivable": derivatives[on_mortgages & receives],
        "mortgage_derivative_interest_payable": derivatives[on_mortgages & ~receives],
        "hedged_debt_swap_interest_receivable": derivatives[currency & receives],
        "hedged_debt_swap_interest_payable": derivatives[currency & ~receives],
    }
    zeros = derivatives[derivatives["interest_type"] == "zero"]
    return {name: round(accrued_interest(rows).sum()) for name, rows in lines.items()} | {
        "zero_coupon_swap_receivable": round(-zeros["original_discount"].sum()),
        "zero_coupon_swap_discount": round(-zeros["unamortized_discount"].sum()),
    }


def minimum_capital(assets: float, groups: pd.DataFrame, amounts: Mapping[str, float]) -> float:
    sold = groups[groups["portfolio"] == "sold"]
    held_by_others = (sold["upb"] * (1 - sold["fraction_repurchased"])).sum()
    obligations = (
        "off_balance_sheet_guarantees",
        "other_off_balance_sheet_guarantees",
        "commitments_and_other_obligations",
    )
    off_sheet = held_by_others + sum(amounts[name] for name in obligations)
    return round(_MINIMUM_ON_SHEET * assets + _MINIMUM_OFF_SHEET * off_sheet, -3)


def equity(core_capital: float, preferred: float) -> dict[str, float]:
    shares_of_core = {"common_stock": 0.02, "paid_in_capital": 0.07, "treasury_stock": 0.15}
    stock = {name: round(share * core_capital, -3) for name, share in shares_of_core.items()}
    paid_in = preferred + stock["common_stock"] + stock["paid_in_capital"] - stock["treasury_stock"]
    return stock | {"retained_earnings": round(core_capital - paid_in, -3), "preferred_stock": preferred}


def earnings(filer: Filer, core_capital: float) -> dict[str, float]:
    income = filer.profile.return_on_equity * core_capital
    shares = _SHARES_OUTSTANDING[filer.enterprise]
    dividend = round(filer.profile.payout_ratio * income / 4 / shares, 2)
    year, quarters = filer.quarter.year, filer.quarter.number
    prior = year if quarters == 4 else year - 1  # at December 31, the one just ended
    incomes = {
        "ytd": _taxable_income(filer, year) * quarters / 4,
        "prior_year": _taxable_income(filer, prior),
        "second_prior_year": _taxable_income(filer, prior - 1),
    }
    taxes = {
        "ytd": "ytd_tax_provision",
        "prior_year": "prior_year_tax",
        "second_prior_year": "second_prior_year_tax",
    }
    return {
        "last_quarter_net_income": round(income / 4, -3),
        "dividend_payout_ratio": filer.profile.payout_ratio,
        "dividend_per_share": dividend,
        "shares_outstanding": shares,
        "share_price": round(_PRICE_TO_EARNINGS * income / shares, 2),
        "last_common_dividends": round(dividend * shares),
        "share_repurchases": round(0.03 * income, -3),
        **{f"{period}_taxable_income": round(amount, -3) for period, amount in incomes.items()},
        **{taxes[period]: round(_TAX_RATE * amount, -3) for period, amount in incomes.items()},
    }


def _taxable_income(filer: Filer, year: int) -> float:
    """From the profile's size in that year, so that every report gives a closed year the same figure."""
    then, profile = replace(filer, quarter=Quarter(year, 4)), filer.profile
    held_by_others = (1 - profile.fraction_repurchased) * then.holding("single_family_sold")
    assets = then.mortgage_portfolio + then.holding("investments")
    minimum = _MINIMUM_ON_SHEET * assets + _MINIMUM_OFF_SHEET * held_by_others
    return profile.return_on_equity * profile.capital_cushion * minimum / (1 - _TAX_RATE)


def alternative_tables(filer: Filer) -> dict[str, pd.DataFrame]:
    """Each item is renewed, under a new id, when it matures."""

    def item(prefix: str, millions: float, term: int) -> pd.Series:
        return ladder(filer, prefix, millions * filer.billion / 1000, 0, {term: 1}).iloc[0]

    def held(row: pd.Series) -> dict[str, object]:
        return {
            "item_id": row["instrument_id"],
            "book_value": row["principal_balance"],
            "remaining_maturity": row["term"] - row["age"],
        }

    loans, note, guarantee = item("CDL", 60, 96), item("ILN", 250, 120), item("HBG", 900, 360)
    # fmt: off
    items = [
        {**held(item("HFA", 400, 180)), "description": "Loans to state housing agencies", "type": "asset",
         "index": "cmt_1y", "margin": 0.012, "rating": "AAA"},
        {**held(loans), "description": "Community development loans", "type": "asset", "rating": "BBB",
         "rate": round(float(filer.history.rate("prime", loans["age"])), 4)},
        {**held(note), "description": "Inflation-linked note", "type": "liability"},
        {"item_id": guarantee["instrument_id"], "face_value": guarantee["principal_balance"],
         "description": "Guarantee of tax-exempt multifamily housing bonds", "type": "off_balance_sheet",
         "housing_guarantee": True},
    ]
    activity = {
        "table": "alternative_items", "position_id": note["instrument_id"],
        "description": "Inflation-linked note",
        "closed_on": filer.dates([-note["age"]], 10)[0], "notified_on": filer.dates([-note["age"]], 13)[0],
        "treatment": "A liability under section 3.9, as the stress test projects no price index",
    }
    # fmt: on
    return {"alternative_items": pd.DataFrame(items), "new_activities": pd.DataFrame([activity])}
