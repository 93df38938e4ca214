"""What a row of each table must hold. The rules that span tables are in `deal_checks`."""

from functools import partial

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.core.readers.row_rules import advisory, blocking, required_when
from pipelines.filings.rbc_report.loans.checks import ADJUSTABLE_PRODUCTS, PRODUCTS
from pipelines.filings.rbc_report.ratings import rating_rule
from pipelines.filings.rbc_report.securities.fields import MULTIFAMILY_NAMES


def steps_to_set_rate(frame: pd.DataFrame) -> pd.Series:
    """3.7.3.1[b]4 and 3.6.3.3.1[e]: such a pool has its cap and floor at that rate, and needs no margin."""
    return frame["rate_min"] == frame["rate_max"]


def restate_pools(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    """Table 3-12 has no business type, so the product's name may have to tell it."""
    multifamily = frame["product"].isin(MULTIFAMILY_NAMES)
    business = frame["business"].fillna(multifamily.map({True: "multifamily", False: "single_family"}))
    return frame.assign(business=business, product=frame["product"].replace(MULTIFAMILY_NAMES)), []


# fmt: off
_POOL_RULES = (
    *required_when("MBS-11", f"product IN {ADJUSTABLE_PRODUCTS}", "index", by="an adjustable-rate product"),
    *required_when("MBS-12", "index IS NOT NULL", "rate_reset_period", "initial_rate_period", "rate_orig",
        by="a pool with an index"),
    *required_when("MBS-13", "index IS NOT NULL AND (rate_min = rate_max) IS NOT TRUE", "margin",
        "net_margin", "lookback", by="a pool that follows an index"),
    blocking("MBS-14", "upb_orig", "neg_am_cap IS NOT NULL AND upb > 0 AND coalesce(upb_orig, 0) <= 0",
             "is needed for the neg_am_cap"),
    blocking("MBS-15", "product",
             f"business = 'single_family' AND product NOT IN {PRODUCTS['single_family']}",
             "is not a single family product"),
    blocking("MBS-16", "age", "floor(amortizing_term + 0.5) <= floor(age + 0.5)",
             "leaves no months of the amortizing_term to run"),
    blocking("MBS-17", "pass_through_rate", "pass_through_rate > rate", "is above rate"),
    blocking("MBS-17", "net_margin", "net_margin > margin", "is above margin"),
    blocking("MBS-17", "rate_min", "rate_min > rate_max", "is above rate_max"),
)

SINGLE_CLASS_RULES = (
    *_POOL_RULES,
    rating_rule("rating"),
    advisory("MBS-01", "months_past_amortizing_term", "months_past_amortizing_term > 12",
             "Age plus remaining term runs past the amortizing term by this many months, so the pool pays "
             "off early. Check the three terms."),
    advisory("MBS-02", "fee_rate", "fee_rate > 0.025",
             "The loans' rate is more than 2.5 points above the pass-through rate. Check both rates."),
    advisory("MBS-03", "unamortized_to_balance", "unamortized_to_balance NOT BETWEEN -0.2 AND 0.2",
             "The unamortized balance is more than a fifth of the principal. Check both amounts."),
    advisory("MBS-04", "unrated_private_balance", "unrated_private_balance IS NOT NULL",
             "A private issue of this balance has no rating, so all its cash flows are lost from the first "
             "month. Give its rating if it has one."),
    advisory("MBS-05", "upb_not_in_loan_groups", "upb_not_in_loan_groups IS NOT NULL",
             "Together, the pools with the whole loan modeling flag exceed the repurchased UPB of "
             "loan_groups by this many dollars. Only loan_groups is projected: check the flags and "
             "fraction_repurchased."),
    advisory("MBS-06", "premium_not_in_loan_groups", "premium_not_in_loan_groups IS NOT NULL",
             "Together, the net premium of the pools with the whole loan modeling flag exceeds "
             "security_unamortized_balance in loan_groups by this many dollars. A premium is negative here "
             "and positive there."),
)

COLLATERAL_RULES = (
    *_POOL_RULES,
    advisory("COL-01", "months_past_amortizing_term", "months_past_amortizing_term > 12",
             "Age plus remaining term runs past the amortizing term by this many months, so the pool pays "
             "off early. Check the three terms."),
    advisory("COL-02", "fee_rate", "fee_rate > 0.025",
             "The loans' rate is more than 2.5 points above the pass-through rate. Check both rates."),
)

MULTI_CLASS_RULES = (
    rating_rule("rating"),
    *required_when("CMO-11", "deal_id IS NOT NULL", "class_id", by="a security with a deal_id"),
    *required_when("CMO-11", "class_id IS NOT NULL", "deal_id", by="a security with a class_id"),
    *required_when("CMO-12", "deal_id IS NULL AND class_id IS NULL AND NOT notional", "rate",
        by="a security with no deal_id"),
    advisory("CMO-01", "unamortized_to_balance", "unamortized_to_balance NOT BETWEEN -0.25 AND 0.9",
             "The unamortized balance is a premium above a quarter of the principal, or a discount above "
             "nine tenths. A discount is positive here."),
    advisory("CMO-02", "unamortized_on_notional", "unamortized_on_notional > 0",
             "An interest-only security is carried below zero. Its cost is a premium, which is negative "
             "here."),
    advisory("CMO-03", "unrated_private_balance", "unrated_private_balance IS NOT NULL",
             "A private issue of this balance has no rating, so all its cash flows are lost from the first "
             "month. Give its rating if it has one."),
)

CLASS_RULES = (
    *required_when("CLS-01", "principal_type IN ('sequential', 'support', 'pac')", "priority",
        by="a sequential, support or PAC class"),
    *required_when("CLS-02", "interest_type NOT IN ('none', 'excess')", "rate", by="a class with a coupon"),
    *required_when("CLS-03", "interest_type IN ('floater', 'inverse')", "index",
        by="a floater or inverse floater"),
    *required_when("CLS-04", "psa_high IS NOT NULL", "psa_low", by="a band"),
    *required_when("CLS-04", "psa_low IS NOT NULL", "psa_high", by="a band"),
    blocking("CLS-05", "index", "NOT interest_type IN ('floater', 'inverse') AND index IS NOT NULL",
             "applies only to a floater or inverse floater"),
    blocking("CLS-05", "psa_low", "principal_type <> 'pac' AND psa_low IS NOT NULL",
             "applies only to a PAC class"),
    blocking("CLS-05", "notional_of", "principal_type <> 'notional' AND notional_of IS NOT NULL",
             "applies only to a notional class"),
    blocking("CLS-06", "psa_low", "psa_low > psa_high", "is above psa_high"),
    blocking("CLS-06", "psa_high", "psa_high > 0 AND psa_high <= 16",
             "looks like a multiple of PSA: write 250% PSA as 250, in a cell not formatted as percent"),
    blocking("CLS-06", "rate_min", "rate_min > rate_max", "is above rate_max"),
    blocking("CLS-07", "index_coefficient",
             "interest_type IN ('floater', 'inverse') AND (interest_type = 'inverse') <> "
             "coalesce(index_coefficient < 0, false)", "is negative for an inverse, and only then"),
    blocking("CLS-08", "rate", "interest_type = 'none' AND rate > 0", "a principal-only class has no coupon"),
    blocking("CLS-09", "interest_type",
             "interest_type = 'accrual' AND NOT principal_type IN ('sequential', 'support', 'pac')",
             "an accrual class must be sequential, support or pac"),
    blocking("CLS-10", "interest_type", "interest_type = 'none' AND principal_type = 'notional'",
             "a notional class with no interest would receive nothing"),
)

BOND_RULES = (
    rating_rule("rating"),
    *required_when("MRB-11", "floating", "index", by="a floating-rate security"),
    *required_when("MRB-12", "index IS NOT NULL", "rate_reset_period", by="a security with an index"),
    blocking("MRB-13", "floating", "index IS NOT NULL AND NOT floating", "says fixed, but an index is given"),
    blocking("MRB-14", "rate_min", "rate_min > rate_max", "is above rate_max"),
    blocking("MRB-15", "issue_date", "issue_date > maturity_date", "is after maturity"),
    blocking("MRB-16", "window_start_down", "window_start_down > window_end_down",
             "is above window_end_down"),
    blocking("MRB-16", "window_start_up", "window_start_up > window_end_up", "is above window_end_up"),
    advisory("MRB-01", "unamortized_to_balance", "unamortized_to_balance NOT BETWEEN -0.25 AND 0.95",
             "The unamortized balance is a premium above a quarter of the principal, or a discount of "
             "nearly all of it. A discount is positive here."),
    advisory("MRB-02", "unrated_private_balance", "unrated_private_balance IS NOT NULL",
             "A private issue of this balance has no rating, so all its cash flows are lost from the first "
             "month. Give its rating if it has one."),
)
# fmt: on

# Released names.
pool_faults = partial(row_faults, COLLATERAL_RULES)
single_class_faults = partial(row_faults, SINGLE_CLASS_RULES)
multi_class_faults = partial(row_faults, MULTI_CLASS_RULES)
class_faults = partial(row_faults, CLASS_RULES)
bond_faults = partial(row_faults, BOND_RULES)
