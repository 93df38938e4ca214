"""The chart of accounts: every line of the pro forma statements, in the order that they are shown."""

ASSETS = {
    "cash": "Cash",
    "new_investments": "New short-term investments",
    "nonmortgage_investments": "Nonmortgage investments",
    "retained_loans": "Retained loans",
    "repurchased_mbs": "Repurchased MBS",
    "mortgage_securities": "Other mortgage securities",
    "revenue_bonds": "Mortgage revenue bonds",
    "retained_allowance": "Allowance for losses on retained loans",
    "interest_receivable": "Accrued interest receivable",
    "derivative_assets": "Derivatives, net asset",
    "derivative_interest_receivable": "Net interest receivable on derivatives",
    "sold_deferred_charges": "Deferred charges on the sold portfolio",
    "taxes_refundable": "Income taxes refundable",
    "tax_credit_investments": "Low income housing tax credit investments",
    "foreclosed_property": "Foreclosed property",
    "fixed_assets": "Fixed assets",
    "alternative_assets": "Assets under alternative treatments",
    "other_assets": "Other assets",
}
LIABILITIES = {
    "existing_debt": "Existing debt",
    "new_discount_notes": "New discount notes, at face",
    "new_bonds": "New five-year bonds, at face",
    "new_debt_deferred": "Unamortized discount and fees on new debt",
    "interest_payable": "Accrued interest payable",
    "derivative_liabilities": "Derivatives, net liability",
    "derivative_interest_payable": "Net interest payable on derivatives",
    "sold_deferred_fees": "Deferred fees on the sold portfolio",
    "sold_allowance": "Allowance for losses on sold loans",
    "due_to_investors": "Principal and interest due to investors",
    "taxes_payable": "Income taxes payable",
    "alternative_liabilities": "Liabilities under alternative treatments",
    "other_liabilities": "Other liabilities",
}
EQUITY = {
    "common_stock": "Common stock",
    "preferred_stock": "Preferred stock",
    "paid_in_capital": "Additional paid-in capital",
    "retained_earnings": "Retained earnings, less treasury stock",
    "other_comprehensive_income": "Accumulated other comprehensive income",
}
CORE_CAPITAL = ("common_stock", "preferred_stock", "paid_in_capital", "retained_earnings")  # 3.10.3.6[a]
ALLOWANCES = ("retained_allowance", "sold_allowance")

# Accounts that can fall on either side. Postings go to the first name; a credit balance shows as the second.
TWO_SIDED = {
    "derivative_assets": "derivative_liabilities",
    "derivative_interest_receivable": "derivative_interest_payable",
    "sold_deferred_charges": "sold_deferred_fees",
    "taxes_refundable": "taxes_payable",
}

INTEREST_INCOME = {
    "mortgage_interest_income": "Interest on mortgages and mortgage securities",
    "investment_interest_income": "Interest on nonmortgage investments",
    "new_investment_income": "Interest on new investments",
    "alternative_interest_income": "Interest on assets under alternative treatments",
    "opening_accrual_difference": "Projected less reported opening accrued interest",
}
INTEREST_EXPENSE = {
    "debt_interest_expense": "Interest expense on existing debt",
    "derivative_interest_expense": "Net interest expense on debt-linked derivatives",
    "new_debt_interest_expense": "Interest expense on new debt",
    "alternative_interest_expense": "Interest expense on liabilities under alternative treatments",
}
OTHER_INCOME = {
    "guarantee_fee_income": "Guarantee fees",
    "float_income": "Float income",
}
OTHER_EXPENSE = {
    "loss_provision": "Provision for loan losses",
    "other_losses": "Other losses",
    "operating_expenses": "Operating expenses",
}

# Cash flows are positive when cash comes in.
OPERATING = {
    "interest_received": "Interest received",
    "interest_paid": "Interest paid",
    "derivative_settlements": "Net settlements on derivatives",
    "fees_received": "Guarantee fees and float received",
    "sold_losses_paid": "Losses paid on sold loans",
    "operating_expenses_paid": "Operating expenses paid",
    "taxes_paid": "Income taxes refunded or paid",
    "receivables_collected": "Other receivables collected",
    "other_liabilities_paid": "Other liabilities paid",
}
INVESTING = {
    "mortgage_principal": "Principal of mortgages and mortgage securities",
    "investment_principal": "Principal of nonmortgage investments",
    "other_assets_converted": "Other assets converted to cash",
    "new_investments_bought": "New investments bought",
    "new_investments_matured": "New investments matured",
}
FINANCING = {
    "existing_debt_repaid": "Existing debt settled or repaid",
    "new_debt_issued": "Proceeds of new debt, net of fees",
    "new_debt_repaid": "New debt repaid",
    "alternative_liabilities_repaid": "Liabilities under alternative treatments repaid",
    "preferred_redeemed": "Preferred stock redeemed",
    "preferred_dividends_paid": "Preferred dividends",
    "common_dividends_paid": "Common dividends",
    "shares_repurchased": "Share repurchases",
}

STATEMENTS = {
    "balance_sheet": {
        **ASSETS,
        "total_assets": "Total assets",
        **LIABILITIES,
        "total_liabilities": "Total liabilities",
        **EQUITY,
        "total_equity": "Total equity",
    },
    "income": {
        **INTEREST_INCOME,
        **INTEREST_EXPENSE,
        "net_interest_income": "Net interest income",
        **OTHER_INCOME,
        **OTHER_EXPENSE,
        "income_before_taxes": "Income before taxes",
        "tax_provision": "Provision for income taxes",
        "valuation_adjustment": "Of which, valuation adjustment",
        "net_income": "Net income",
    },
    "cash_flow": {
        **OPERATING,
        "operating_cash_flow": "Cash from operations",
        **INVESTING,
        "investing_cash_flow": "Cash from investing",
        **FINANCING,
        "financing_cash_flow": "Cash from financing",
        "net_cash_flow": "Change in cash",
    },
    "capital": {
        "core_capital": "Core capital",
        "general_allowance": "General allowance for losses",
        "total_capital": "Total capital",
        "estimated_minimum_capital": "Estimated minimum capital",
        "sold_portfolio": "Sold portfolio held by others",
        "tax_loss_carryforward": "Tax loss carryforward",
    },
}
TOTALS = frozenset({
    "total_assets", "total_liabilities", "total_equity", "net_interest_income", "income_before_taxes",
    "net_income", "operating_cash_flow", "investing_cash_flow", "financing_cash_flow", "net_cash_flow",
    "total_capital",
})  # fmt: skip
