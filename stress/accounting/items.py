"""Every line of Table 3-71: its wording, the account that it opens, and what the stress test does to it."""

from dataclasses import dataclass
from enum import Enum


class Side(Enum):
    ASSET = "asset"
    LIABILITY = "liability"
    EQUITY = "equity"
    MEMO = "not on the balance sheet"


class Treatment(Enum):
    """The paragraph of 3.10.3.6 that applies. Those that run off are named as in `non_cash_items.toml`."""

    CARRIED = "carried"  # moved only by later postings
    FAIR_VALUE_IN_OCI = "fair_value_in_oci"  # 3.10.3.6.2[a]1.a and the first half of 1.b
    FAIR_VALUE_HEDGE = "fair_value_hedge"  # the second half of 1.b
    HEDGED_CURRENCY = "hedged_currency"  # 9
    ACCRUAL = "accrual"  # 3.10.3.6.1: settled by the instruments' own cash flows
    TAX_CREDITS = "tax_credit_investments"  # 2
    RECEIVABLE = "receivables"  # 3.a
    OTHER_ASSET = "other_assets"  # 3.c
    FORECLOSED = "foreclosed_property"  # 4
    FIXED_ASSET = "fixed_assets"  # 5
    DUE_TO_INVESTORS = "due_to_investors"  # 6
    PAYABLE = "payables"  # 7


@dataclass(frozen=True)
class Item:
    name: str
    wording: str  # the rule's own, where Table 3-71 has the line
    side: Side = Side.MEMO
    account: str = ""  # in `stress.accounting.chart`
    treatment: Treatment = Treatment.CARRIED
    signed: bool = False  # it may be negative
    deducted: bool = False  # reported as a positive amount, and taken off its side

    @property
    def debit_sign(self) -> int:
        """What turns the reported amount into a debit balance."""
        return (1 if self.side is Side.ASSET else -1) * (-1 if self.deducted else 1)


def _items(
    side: Side, account: str, treatment: Treatment, wordings: dict[str, str], **flags: bool
) -> list[Item]:
    return [Item(name, wording, side, account, treatment, **flags) for name, wording in wordings.items()]


def _memos(wordings: dict[str, str], signed: bool = False) -> list[Item]:
    return [Item(name, wording, signed=signed) for name, wording in wordings.items()]


_A, _L, _E, _T = Side.ASSET, Side.LIABILITY, Side.EQUITY, Treatment
_RECEIVABLE, _PAYABLE = "Accrued interest receivable on", "Accrued interest payable"
_FOREIGN_INVESTMENTS = f"{_RECEIVABLE} non-mortgage investment securities denominated in foreign currency"

# fmt: off
_ASSETS = [
    Item("cash", "Total cash", _A, "cash", signed=True),
    Item("retained_fas115_adjustment", "FAS 115 and 125 fair value adjustment on retained mortgage portfolio",
         _A, "mortgage_securities", _T.FAIR_VALUE_IN_OCI, signed=True),
    Item("retained_fas133_adjustment", "FAS 133 fair value adjustment on retained mortgage portfolio",
         _A, "retained_loans", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("retained_allowance", "Reserve for losses on retained mortgage portfolio",
         _A, "retained_allowance", deducted=True),
    Item("investments_fas115_adjustment",
         "FAS 115 and 125 fair value adjustments on non-mortgage investments",
         _A, "nonmortgage_investments", _T.FAIR_VALUE_IN_OCI, signed=True),
    Item("investments_fas133_adjustment", "FAS 133 fair value adjustments on non-mortgage investments",
         _A, "nonmortgage_investments", _T.FAIR_VALUE_HEDGE, signed=True),
    # Table 3-71 has no line for these three, which 3.10.3.6.2[a] reverses. Negative if a net liability.
    Item("cash_flow_hedge_derivatives", "Net fair value adjustment on derivatives in cash flow hedges",
         _A, "derivative_assets", _T.FAIR_VALUE_IN_OCI, signed=True),
    Item("fair_value_hedge_derivatives",
         "Net fair value adjustment on derivatives in fair value hedges or in no hedge",
         _A, "derivative_assets", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("hedged_currency_swaps", "Net fair value adjustment on currency swaps that fully hedge debt",
         _A, "derivative_assets", _T.HEDGED_CURRENCY, signed=True),
    # Nor for the wider reversal of 2006, which takes every other standard's fair value measurement.
    Item("retained_other_fair_value", "Other fair value adjustment on retained mortgage portfolio",
         _A, "retained_loans", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("investments_other_fair_value", "Other fair value adjustment on non-mortgage investments",
         _A, "nonmortgage_investments", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("other_assets_fair_value", "Fair value adjustment on other assets, such as guarantee assets",
         _A, "other_assets", _T.FAIR_VALUE_HEDGE, signed=True),
    *_items(_A, "interest_receivable", _T.ACCRUAL, {
        "mortgage_interest_receivable": f"{_RECEIVABLE} mortgages",
        "investment_interest_receivable": f"{_RECEIVABLE} non-mortgage investment securities",
    }),
    *_items(_A, "derivative_interest_receivable", _T.ACCRUAL, {
        "mortgage_derivative_interest_receivable": f"{_RECEIVABLE} mortgage-linked derivatives, gross",
        "investment_derivative_interest_receivable": f"{_RECEIVABLE} investment-linked derivatives, gross",
        "debt_derivative_interest_receivable": f"{_RECEIVABLE} debt-linked derivatives, gross",
        "zero_coupon_swap_receivable": "Zero coupon swap receivable",
    }),
    Item("zero_coupon_swap_discount", "Unamortized discount on zero coupon receivable",
         _A, "derivative_interest_receivable", _T.ACCRUAL, deducted=True),
    Item("hedged_debt_swap_interest_receivable", f"{_RECEIVABLE} hedged debt-linked foreign currency swaps",
         _A, "derivative_interest_receivable", _T.HEDGED_CURRENCY),
    # Foreign currency assets, and currency swaps that hedge no debt, fall under 3.9. No projected cash flow
    # settles their accruals, and 3.10.3.6.2[a]9.d forbids reversing them.
    *_items(_A, "other_assets", _T.RECEIVABLE, {
        "hedged_investment_interest_receivable": f"{_FOREIGN_INVESTMENTS} - hedged",
        "unhedged_investment_interest_receivable": f"{_FOREIGN_INVESTMENTS} - unhedged",
        "unhedged_debt_swap_interest_receivable":
            f"{_RECEIVABLE} unhedged debt-linked foreign currency swaps",
        "hedged_asset_swap_interest_receivable": f"{_RECEIVABLE} hedged asset-linked foreign currency swaps",
        "unhedged_asset_swap_interest_receivable":
            f"{_RECEIVABLE} unhedged asset-linked foreign currency swaps",
    }),
    *_items(_A, "other_assets", _T.OTHER_ASSET, {
        "hedged_asset_currency_adjustment": "Currency transaction adjustments - hedged assets",
        "unhedged_asset_currency_adjustment": "Currency transaction adjustments - unhedged assets",
    }, signed=True),
    Item("taxes_refundable", "Federal income tax refundable", _A, "taxes_refundable"),
    *_items(_A, "other_assets", _T.RECEIVABLE, {
        "other_interest_receivable": "Other accrued interest receivable",
        "accounts_receivable": "Accounts receivable",
        "fees_receivable": "Fees receivable",
    }),
    Item("clearing_accounts", "Clearing accounts", _A, "other_assets", _T.RECEIVABLE, signed=True),
    Item("tax_credit_investments", "Low income housing tax credit investments",
         _A, "tax_credit_investments", _T.TAX_CREDITS),
    Item("fixed_assets", "Fixed assets, net", _A, "fixed_assets", _T.FIXED_ASSET),
    Item("other_assets", "Other assets", _A, "other_assets", _T.OTHER_ASSET),
    Item("foreclosed_property", "Foreclosed property, net", _A, "foreclosed_property", _T.FORECLOSED),
]

_LIABILITIES = [
    Item("debt_fas133_adjustment", "FAS 133 fair value adjustment on debt securities",
         _L, "existing_debt", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("debt_other_fair_value", "Other fair value adjustment on debt securities",
         _L, "existing_debt", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("other_liabilities_fair_value",
         "Fair value adjustment on other liabilities, such as guarantee obligations",
         _L, "other_liabilities", _T.FAIR_VALUE_HEDGE, signed=True),
    Item("other_liabilities_fair_value_in_oci",
         "Fair value adjustment on other liabilities, such as pensions, recorded in OCI",
         _L, "other_liabilities", _T.FAIR_VALUE_IN_OCI, signed=True),
    *_items(_L, "interest_payable", _T.ACCRUAL, {
        "fixed_debt_interest_payable": f"{_PAYABLE} on existing fixed-rate debt securities",
        "floating_debt_interest_payable": f"{_PAYABLE} on existing floating-rate debt securities",
        "unhedged_debt_interest_payable":
            f"{_PAYABLE} on existing debt issued in foreign currency - unhedged",
    }),
    Item("hedged_debt_interest_payable", f"{_PAYABLE} on existing debt issued in foreign currency - hedged",
         _L, "interest_payable", _T.HEDGED_CURRENCY),
    *_items(_L, "derivative_interest_receivable", _T.ACCRUAL, {
        "mortgage_derivative_interest_payable": f"{_PAYABLE} on mortgage-linked derivatives, gross",
        "investment_derivative_interest_payable": f"{_PAYABLE} on investment-linked derivatives, gross",
        "debt_derivative_interest_payable": f"{_PAYABLE} on debt-linked derivatives, gross",
        "hedged_debt_swap_interest_payable": f"{_PAYABLE} debt-linked foreign currency swaps - hedged",
    }),
    Item("due_to_investors", "Principal and interest due to mortgage security investors",
         _L, "due_to_investors", _T.DUE_TO_INVESTORS),
    Item("hedged_debt_currency_adjustment", "Currency transaction adjustments - hedged debt",
         _L, "existing_debt", _T.HEDGED_CURRENCY, signed=True),
    Item("unhedged_debt_currency_adjustment", "Currency transaction adjustments - unhedged debt",
         _L, "other_liabilities", _T.PAYABLE, signed=True),
    Item("taxes_payable", "Federal income taxes payable", _L, "taxes_refundable"),
    *_items(_L, "other_liabilities", _T.PAYABLE, {
        "other_interest_payable": "Other accrued interest payable",
        "unhedged_debt_swap_interest_payable": f"{_PAYABLE} debt-linked foreign currency swaps - unhedged",
        "hedged_asset_swap_interest_payable": f"{_PAYABLE} asset-linked foreign currency swaps - hedged",
        "unhedged_asset_swap_interest_payable": f"{_PAYABLE} asset-linked foreign currency swaps - unhedged",
        "escrow_deposits": "Escrow deposits",
        "preferred_dividends_payable": "Preferred dividends payable",
        "common_dividends_payable": "Common dividends payable",
        "accounts_payable": "Accounts payable",
        "other_liabilities": "Other liabilities",
    }),
    Item("sold_allowance", "Reserve for losses on sold mortgages", _L, "sold_allowance"),
]

_EQUITY = [
    Item("common_stock", "Common stock", _E, "common_stock"),
    Item("preferred_stock", "Preferred stock, non-cumulative", _E, "preferred_stock"),
    Item("paid_in_capital", "Additional paid-in capital", _E, "paid_in_capital", signed=True),
    Item("retained_earnings", "Retained earnings", _E, "retained_earnings", signed=True),
    Item("treasury_stock", "Treasury stock", _E, "retained_earnings", deducted=True),  # 3.10.3.6.3, 5
    *_items(_E, "other_comprehensive_income", _T.CARRIED, {
        "fas115_oci": "Unrealized gains and losses on available-for-sale securities, net of tax, "
                      "in accordance with FAS 115 and 125",
        "fas133_oci": "Other comprehensive income, net of tax, in accordance with FAS 133",
        "other_oci": "Other comprehensive income, net of tax, under any other standard",
    }, signed=True),
    # The parts of those two totals.
    *_memos({
        "fas115_oci_mark_to_market":
            "Unrealized gains and losses due to mark to market adjustments, FAS 115 and 125",
        "fas115_oci_deferred":
            "Unrealized gains and losses due to deferred balances related to pre-FAS 115 and 125 adjustments",
        "fas115_oci_realized": "Unrealized gains and losses due to other realized gains, FAS 115",
        "fas133_oci_mark_to_market": "OCI due to mark to market adjustments, FAS 133",
        "fas133_oci_deferred": "OCI due to deferred balances related to pre-FAS 133 adjustments",
        "fas133_oci_realized": "OCI due to other realized gains, FAS 133",
    }, signed=True),
]

_OPERATIONS = [
    *_memos({
        "operating_expenses": "Operating expenses",
        "dividend_per_share":
            "Common dividends per share paid 1 quarter prior to the beginning of the stress period",
        "shares_outstanding": "Common shares outstanding",
        "share_price": "Common Share Market Price",
        "last_common_dividends":
            "Dividends paid on common stock 1 quarter prior to the beginning of the stress period",
        "off_balance_sheet_guarantees": "Off-balance-sheet Guarantees",
        "other_off_balance_sheet_guarantees": "Other Off-Balance Sheet Guarantees",
        # Not in Table 3-71; minimum and critical capital need it.
        "commitments_and_other_obligations":
            "Commitments and other off-balance-sheet obligations counted in minimum capital",
        "tax_loss_carryforward": "Tax loss carryforward",
        "minimum_capital": "Minimum capital requirement at the beginning of the Stress Period",
        "specific_allowance": "Specific allowance for loan losses",
    }),
    *_memos({
        "dividend_payout_ratio": "Common dividend payout ratio (average of prior 4 quarters)",
        "share_repurchases": "Share Repurchases (average of prior 4 quarters)",
        "last_quarter_net_income":
            "Net after tax income for the quarter preceding the start of the stress test",
        "ytd_taxable_income": "YTD taxable income",
        "ytd_tax_provision": "YTD provision for income taxes",
        "prior_year_taxable_income": "Taxable income for the year prior to the beginning of the Stress Test",
        "prior_year_tax": "Tax liability for the year prior to the beginning of the Stress Test",
        "second_prior_year_taxable_income":
            "Taxable income for the year 2 years prior to the beginning of the Stress Test "
            "(net of carrybacks)",
        "second_prior_year_tax":
            "Tax liability for the year 2 years prior to the beginning of the Stress Test "
            "(net of carrybacks)",
    }, signed=True),
]
# fmt: on

ITEMS = {item.name: item for item in (*_ASSETS, *_LIABILITIES, *_EQUITY, *_OPERATIONS)}

# The lines that only 3.10.3.6.2[a]1 of 2006 reverses.
WIDER_REVERSAL = (
    "retained_other_fair_value", "investments_other_fair_value", "other_assets_fair_value",
    "debt_other_fair_value", "other_liabilities_fair_value", "other_liabilities_fair_value_in_oci",
)  # fmt: skip
