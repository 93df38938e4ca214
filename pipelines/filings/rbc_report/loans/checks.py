"""What the whole loan tables must hold to be modelled."""

from functools import partial

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.core.readers.declaration import faults_where
from pipelines.core.readers.row_rules import Allowance, advisory, blocking, required_when
from pipelines.filings.rbc_report.ratings import rating_rule

_BALLOONS = ("balloon5", "balloon7", "balloon10", "balloon15")
PRODUCTS = {
    "single_family": ("frm30", "frm20", "frm15", *_BALLOONS, "arm", "step_arm", "second_lien", "other"),
    "multifamily": ("fixed", "arm", *_BALLOONS, "balloon_arm", "other"),
}
ADJUSTABLE_PRODUCTS = ("arm", "step_arm", "balloon_arm")
SPLIT_RATE = "split_rate_arm"
CONTRACTS = ("first", "second")

SPREAD_ACCOUNTS = ("balance_limited_spread", "deposit_limited_spread")
LIMITED_BY_LOAN = (
    "modified_pool_insurance",
    "limited_recourse",
    "limited_indemnification",
    "fha_risk_sharing",
)
CONTRACT_KINDS = (
    "pool_insurance", "letter_of_credit", "subordination", "cash_account", "collateral_account",
    "unlimited_recourse", "enterprise_loss", *SPREAD_ACCOUNTS, *LIMITED_BY_LOAN,
)  # fmt: skip
_LENDERS = ("unlimited_recourse", "limited_recourse", "limited_indemnification")
_RATING_IF_EMPTY = {"cash_account": "cash", "enterprise_loss": "cash"} | dict.fromkeys(
    _LENDERS, "unrated_seller_servicer"
)


def contract_ratings(ratings: pd.Series, kinds: pd.Series) -> pd.Series:
    """3.5.3[a]2.b and c: an empty rating is cash if no one owes the money, and BBB if a lender does."""
    return ratings.fillna(kinds.map(_RATING_IF_EMPTY).astype("str"))


def restate_credit_enhancements(combinations: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    """What a contract's subtype (Table 3-48) says of its rating and of its loss position flag."""
    implied = {}
    for each in CONTRACTS:
        kind, flag = combinations[f"{each}_kind"], combinations[f"{each}_enterprise_loss"]
        funded = kind.where(combinations[f"{each}_balance"].notna())
        implied[f"{each}_rating"] = contract_ratings(combinations[f"{each}_rating"], funded)
        implied[f"{each}_enterprise_loss"] = flag.fillna(kind.isin(["enterprise_loss"]))
    return combinations.assign(**implied), []


def modelled_products(groups: pd.DataFrame) -> pd.Series:
    """3.6.3.3.1[c]8 of 2006: a split-rate ARM is an ARM, or a balloon ARM. It is multifamily."""
    split = (groups["product"] == SPLIT_RATE) & (groups["business"] == "multifamily")
    months = (groups[["amortizing_term", "age", "remaining_term"]] + 0.5) // 1
    balloon = months["amortizing_term"] - months["age"] > months["remaining_term"]
    return groups["product"].mask(split, "arm").mask(split & balloon, "balloon_arm")


def restate_loan_groups(groups: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    return groups.assign(product=modelled_products(groups)), []


def outstanding_faults(categories: pd.DataFrame) -> list[Fault]:
    faults = []
    totals = categories["commitments_outstanding"]
    if totals.notna().any():
        total = totals.dropna().iloc[0]
        cause = f"is the total of all categories, so every row must give the same amount ({total:,.2f})"
        faults += faults_where(categories, totals != total, "commitments_outstanding", cause, rule="CM-21")
        if total > 0 and categories["upb"].sum() == 0:
            cause = "is zero in every category, so the commitments outstanding cannot be shared among them"
            faults += faults_where(categories, categories["upb"] == 0, "upb", cause, rule="CM-22")
    return faults


# fmt: off
LOAN_GROUP_FIGURES = {
    "payment_shortfall":
        "CASE WHEN upb * rate / 12 - payment > greatest(1, upb * rate / 12 / 10000) "
        "THEN upb * rate / 12 - payment END",
    "months_past_amortizing_term": "age + remaining_term - amortizing_term",
    "upb_to_upb_orig": "nullif(upb, 0) / upb_orig",
    "unamortized_to_upb": "unamortized_balance / nullif(upb, 0)",
    "guarantee_fee_if_sold": "CASE WHEN portfolio = 'sold' THEN guarantee_fee END",
    "repurchased_if_retained":
        "CASE WHEN portfolio <> 'sold' THEN fraction_repurchased + abs(security_unamortized_balance) END",
    "index_of_fixed_product":
        f"CASE WHEN product NOT IN {(*ADJUSTABLE_PRODUCTS, 'second_lien', 'other')} THEN index END",
}

LOAN_GROUP_RULES = (
    *(blocking("LG-11", "product", f"business = '{business}' AND product NOT IN {products}",
               f"is not a {business} product: use one of {', '.join(products)}")
      for business, products in PRODUCTS.items()),
    *required_when("LG-12", "business = 'single_family'", "investor_fraction", "relative_loan_size",
        "house_price_growth", by="a single family group"),
    *required_when("LG-13", "business = 'multifamily'", "new_book", "ratio_updated", "dcr",
        by="a multifamily group"),
    *required_when("LG-14", f"product IN {ADJUSTABLE_PRODUCTS}", "index", by="an adjustable product"),
    *required_when("LG-15", "business = 'single_family' AND index IS NOT NULL", "rate_orig",
        by="a single family ARM"),
    *required_when("LG-16", "index IS NOT NULL", "rate_reset_period", by="an adjustable rate"),
    *required_when("LG-16", "index IS NOT NULL AND (rate_min = rate_max) IS NOT TRUE", "lookback", "margin",
        by="an adjustable rate"),
    blocking("LG-17", "rate_min", "rate_min > rate_max", "is above rate_max"),
    blocking("LG-18", "upb_orig", "upb > 0 AND upb_orig <= 0", "must be above zero"),
    blocking("LG-18", "ltv_orig", "ltv_orig <= 0", "must be above zero"),
    blocking("LG-18", "upb_scale_factor", "upb_scale_factor <= 0", "must be above zero"),
    blocking("LG-18", "house_price_growth", "business = 'single_family' AND house_price_growth <= 0",
             "must be above zero"),
    blocking("LG-18", "dcr", "business = 'multifamily' AND dcr <= 0", "must be above zero"),
    blocking("LG-19", "interest_only", "interest_only <> coalesce(interest_only_months > 0, false)",
             "must be Y exactly where interest_only_months is above zero"),
    blocking("LG-30", "rate_type", "(rate_type = 'adjustable') <> (index IS NOT NULL)",
             "must be adjustable exactly where an index is given"),
    advisory("LG-01", "payment_shortfall", "payment_shortfall IS NOT NULL",
             "The payment is below the interest due by this many dollars, so the balance is projected to "
             "grow. Check payment, rate and upb."),
    advisory("LG-02", "months_past_amortizing_term", "months_past_amortizing_term > 12",
             "Age plus remaining term runs past the amortizing term by this many months. Check the three "
             "terms."),
    advisory("LG-03", "upb_to_upb_orig", "upb_to_upb_orig > 1.25",
             "The balance is more than 1.25 times the original balance. Check that upb and upb_orig cover "
             "the same loans."),
    advisory("LG-04", "unamortized_to_upb", "unamortized_to_upb NOT BETWEEN -0.1 AND 0.1",
             "The unamortized balance is more than a tenth of the UPB. Check its units; a premium is "
             "positive."),
    advisory("LG-05", "guarantee_fee_if_sold", "guarantee_fee_if_sold <= 0",
             "A sold group earns no guarantee fee. Check guarantee_fee."),
    advisory("LG-06", "repurchased_if_retained", "repurchased_if_retained > 0",
             "A retained group has a fraction repurchased or a security unamortized balance. Both apply "
             "only to sold groups and are not used."),
    advisory("LG-07", "index_of_fixed_product", "index_of_fixed_product IS NOT NULL",
             "A fixed-rate product has an index, so its rate is projected to reset. Check product and "
             "index."),
    advisory("LG-08", "ltv_orig", "ltv_orig NOT BETWEEN 0.05 AND 1.25",
             "The original LTV is outside 0.05 to 1.25. Write it as a decimal, such as 0.80.",
             Allowance("upb", 1e-4)),
    advisory("LG-09", "upb_scale_factor", "upb_scale_factor NOT BETWEEN 0.95 AND 1.05",
             "The scale factor moves the UPB by more than 5%. Check the reconciliation to the published "
             "financials."),
    advisory("LG-10", "neg_am_cap", "neg_am_cap < 1",
             "The negative amortization cap is below 1. Write it as a multiple of the original balance, "
             "such as 1.10."),
)

LOAN_COVER_RULES = (
    rating_rule("loan_rating"),
    *required_when("CE-01", "loan_rating IS NOT NULL", "loan_coverage", by="a row with a loan_rating"),
)

CREDIT_ENHANCEMENT_RULES = (
    *LOAN_COVER_RULES,
    *(rating_rule(f"{each}_rating") for each in CONTRACTS),
    *required_when("CE-02", "first_rating IS NOT NULL OR first_kind IS NOT NULL", "first_balance",
        by="a row with a first_rating or first_kind"),
    *required_when("CE-02", "second_rating IS NOT NULL OR second_kind IS NOT NULL", "second_balance",
        by="a row with a second_rating or second_kind"),
    *(blocking("CE-13", f"{each}_kind", f"({each}_kind = 'enterprise_loss') <> {each}_enterprise_loss",
               f"must be enterprise_loss exactly where {each}_enterprise_loss is Y") for each in CONTRACTS),
    advisory("CE-03", "coverage_without_rating", "coverage_without_rating IS NOT NULL",
             "This coverage has no loan_rating, so it pays nothing. Give the insurer's rating, or write "
             "unrated"),
    advisory("CE-04", "first_balance_without_rating", "first_balance_without_rating IS NOT NULL",
             "A contract of this balance has no first_rating, so it absorbs no loss. Give its provider's "
             "rating; cash if it is funded or the Enterprise's own; its first_kind if it is a lender's "
             "recourse or indemnification; or unrated"),
    advisory("CE-05", "second_balance_without_rating", "second_balance_without_rating IS NOT NULL",
             "A contract of this balance has no second_rating, so it absorbs no loss. Give its provider's "
             "rating; cash if it is funded or the Enterprise's own; its second_kind if it is a lender's "
             "recourse or indemnification; or unrated"),
)

COMMITMENT_RULES = (
    *required_when("CM-11", "product = 'arm'", "rate_reset_period", "lookback", "margin",
        by="an adjustable rate"),
    blocking("CM-12", "rate_min", "rate_min > rate_max", "is above rate_max"),
    blocking("CM-13", "ltv_orig", "ltv_orig <= 0", "must be above zero"),
    advisory("CM-01", "ltv_orig", "ltv_orig NOT BETWEEN 0.05 AND 1.25",
             "The original LTV is outside 0.05 to 1.25. Write it as a decimal, such as 0.80."),
    advisory("CM-02", "guarantee_fee", "guarantee_fee <= 0",
             "The category earns no guarantee fee, though its loans join the sold portfolio. Check "
             "guarantee_fee."),
    advisory("CM-03", "months_from_new_term", "months_from_new_term > 12",
             "The terms differ by this many months from those of a new loan of this product. Check "
             "amortizing_term and remaining_term."),
)

COMMITMENT_INSURANCE_RULES = (
    *LOAN_COVER_RULES,
    advisory("CM-04", "coverage_without_rating", "coverage_without_rating IS NOT NULL",
             "This coverage has no loan_rating, so it pays nothing. Give the insurer's rating, or write "
             "unrated"),
)
# fmt: on

# Released names.
check_loan_groups = partial(row_faults, LOAN_GROUP_RULES)
check_loan_limit_cover = partial(row_faults, LOAN_COVER_RULES)
check_credit_enhancements = partial(row_faults, CREDIT_ENHANCEMENT_RULES)


def check_commitments(categories: pd.DataFrame) -> list[Fault]:
    return row_faults(COMMITMENT_RULES, categories) + outstanding_faults(categories)
