"""What a row of each table must hold. Advisory rules name the columns of `convert.measures`."""

from pipelines.core.readers.row_rules import advisory, blocking, required_when
from pipelines.filings.rbc_report.ratings import rating_rule
from stress.accounting.items import ITEMS

_UNSIGNED = tuple(name for name, line in ITEMS.items() if not line.signed)

# fmt: off
ACCOUNT_RULES = (
    blocking("3.10-11", "amount", f"item IN {_UNSIGNED} AND amount < 0",
             "this item cannot be negative: liabilities, reserves and treasury stock are positive amounts"),
    blocking("3.10-12", "amount", "item = 'dividend_payout_ratio' AND abs(amount) > 5",
             "the payout ratio is a decimal: write 35 percent as 0.35"),
    advisory("3.10-01", "payout_ratio", "payout_ratio NOT BETWEEN 0 AND 1",
             "The dividend payout ratio is outside 0 to 1; check that it is a decimal"),
    advisory("3.10-02", "dividends_explained", "dividends_explained NOT BETWEEN 0.9 AND 1.1",
             "dividend_per_share times shares_outstanding is not within 10% of last quarter's common "
             "dividends"),
    advisory("3.10-03", "oci_less_its_parts", "oci_less_its_parts NOT BETWEEN -1 AND 1",
             "Other comprehensive income differs from the sum of its three reported parts"),
    advisory("3.10-04", "tax_rate", "tax_rate NOT BETWEEN 0 AND 0.5",
             "The tax is not between 0 and 50% of the period's taxable income; check both amounts"),
    advisory("3.10-05", "preferred_explained", "preferred_explained NOT BETWEEN 0.95 AND 1.05",
             "The preferred issues in instruments are not within 5% of preferred_stock; dividends are "
             "projected only on those issues"),
    advisory("3.10-06", "retained_earnings_ratio", "retained_earnings_ratio NOT BETWEEN 0.5 AND 2",
             "Retained earnings are not between half and twice what they are with fair value hedges "
             "reversed. The rule multiplies taxed income by this ratio (here 1 if it is not positive), so "
             "small changes in the hedge lines can move the requirement far"),
    advisory("3.10-31", "reversed_without_standard", "reversed_without_standard IS NOT NULL",
             "3.10.3.6.2[a]1 has the report list the standards that it reverses; write FIN 45, FAS 140 or "
             "the like in standard"),
)

ALTERNATIVE_ITEM_RULES = (
    *required_when("3.9-01", "type = 'off_balance_sheet'", "face_value",
        message="an off-balance-sheet item needs its face or notional value"),
    blocking("3.9-02", "book_value", "type = 'off_balance_sheet' AND book_value <> 0",
             "an off-balance-sheet item has no book value: report that as an asset or a liability"),
    *required_when("3.9-03", "type <> 'off_balance_sheet'", "book_value",
        message="an asset or a liability needs its book value"),
    blocking("3.9-04", "unamortized_balance",
             "type <> 'off_balance_sheet' AND abs(book_value - face_value - unamortized_balance) >= 1",
             "must be book_value less face_value"),
    blocking("3.9-05", "unamortized_balance",
             "type <> 'off_balance_sheet' AND face_value IS NULL AND unamortized_balance > book_value",
             "implies a negative face"),
    blocking("3.9-06", "margin", "margin IS NOT NULL AND index IS NULL", "a margin needs an index"),
    blocking("3.9-07", "fha", "type <> 'off_balance_sheet' AND fha",
             "applies only to an off-balance-sheet item"),
    blocking("3.9-07", "housing_guarantee", "type <> 'off_balance_sheet' AND housing_guarantee",
             "applies only off the balance sheet"),
    rating_rule("rating"),
    advisory("3.9-11", "earning_without_rating", "earning_without_rating IS NOT NULL",
             "An earning asset of this book value has no rating, so it earns nothing and is lost if it "
             "matures in the test. Give its rating, or write unrated"),
)

NEW_ACTIVITY_RULES = (
    advisory("3.11-01", "days_to_notice", "days_to_notice > 5",
             "Notice of a new activity is due within five calendar days of its closing or settlement"),
    advisory("3.11-02", "notified_on", "notified_on IS NULL",
             "The report shows no notice of this new activity; give notice now, and report its date"),
)
# fmt: on
