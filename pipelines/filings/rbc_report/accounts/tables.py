"""The tables of sections 3.9 to 3.11."""

from pipelines.core.readers.declaration import Field
from pipelines.filings.rbc_report import agreement
from pipelines.filings.rbc_report.accounts import row_checks
from pipelines.filings.rbc_report.frames import ReportTable
from pipelines.filings.rbc_report.loans.tables import INDEX_NAMES
from stress.accounting.items import ITEMS
from stress.scenario import ALL_SERIES

_MAX_DOLLARS = 1e15

ACCOUNTS = ReportTable(
    "accounts",
    "Balances that no other table carries, and the inputs for expenses, dividends and taxes. "
    "An item left out is zero, but operating_expenses, minimum_capital and retained_earnings must be given.",
    "Table 3-71",
    (
        Field(
            "item",
            "choice",
            "The line, by its short name or in the rule's words",
            required=True,
            choices=tuple(ITEMS),
            synonyms={
                **{item.wording: name for name, item in ITEMS.items()},
                "Unamortized discount on zero coupon swap receivable": "zero_coupon_swap_discount",
            },
            aliases=("input",),
            over_time="identifies",
        ),
        Field(
            "amount",
            "money",
            "Dollars (a month, for operating expenses); a count for shares; a decimal for the payout ratio",
            minimum=-_MAX_DOLLARS,
            maximum=_MAX_DOLLARS,
            aliases=("value",),
            over_time="drifts",
        ),
        Field(
            "standard",
            "text",
            "On an other fair value adjustment: the accounting standards reversed",
            over_time="unread",
        ),
    ),
    key=("item",),
    rules=(*row_checks.ACCOUNT_RULES, *agreement.ACCOUNT_RULES),
    unread={"It explains the line": ("Description",)},
)

ALTERNATIVE_ITEMS = ReportTable(
    "alternative_items",
    "Items that no other section can model. Leave their amounts out of the accounts table.",
    "Table 3-70",
    (
        Field("item_id", "text", "Names the item", required=True, over_time="identifies"),
        Field("description", "text", "What it is", over_time="unread"),
        Field(
            "type",
            "choice",
            "Where it stands",
            required=True,
            choices=("asset", "liability", "off_balance_sheet"),
            synonyms={"off-balance sheet item": "off_balance_sheet", "obs": "off_balance_sheet"},
            over_time="fixed",
        ),
        Field(
            "book_value",
            "money",
            "Amount outstanding, adjusted for deferred items",
            minimum=0,
            maximum=_MAX_DOLLARS,
            aliases=("BOOK",),
            over_time="balance",
        ),
        Field(
            "face_value",
            "money",
            "Face value or notional balance; if empty, book_value less unamortized_balance",
            minimum=0,
            maximum=_MAX_DOLLARS,
            aliases=("FACE",),
            over_time="balance",
        ),
        Field(
            "unamortized_balance",
            "money",
            "Book value less face value",
            minimum=-_MAX_DOLLARS,
            maximum=_MAX_DOLLARS,
            aliases=("UABAL",),
            over_time="drifts",
        ),
        Field(
            "remaining_maturity",
            "number",
            "Months to contractual maturity, a fraction counting as a whole month; if empty, 120",
            minimum=0,
            maximum=1200,
            aliases=("REMATUR",),
            over_time="counts_down",
        ),
        Field(
            "rate",
            "ratio",
            "Fixed interest rate; if empty, 3.9.3.3 assigns one",
            minimum=0,
            maximum=0.5,
            over_time="resets",
        ),
        Field(
            "index",
            "choice",
            "Index of an adjustable rate, which then governs",
            choices=ALL_SERIES,
            synonyms=INDEX_NAMES,
            over_time="fixed",
        ),
        Field("margin", "ratio", "Margin over the index", minimum=-0.25, maximum=0.25, over_time="fixed"),
        Field(
            "fas115", "flag", "A trading security, recorded at fair value", default=False, over_time="fixed"
        ),
        Field("earning", "flag", "For an asset: it earns interest", default=True, over_time="fixed"),
        Field("reconciling", "flag", "A reconciling item (3.9.3.2)", default=False, over_time="fixed"),
        Field(
            "rating", "text", "Rating of the instrument or counterparty; if empty, unrated", over_time="rated"
        ),
        Field(
            "housing_guarantee",
            "flag",
            "Guarantees a tax-exempt multifamily housing bond, a triple-A whole-loan REMIC class or the like",
            default=False,
            over_time="fixed",
        ),
        Field("fha", "flag", "FHA guarantees all the collateral", default=False, over_time="fixed"),
    ),
    key=("item_id",),
    rules=row_checks.ALTERNATIVE_ITEM_RULES,
)

NEW_ACTIVITIES = ReportTable(
    "new_activities",
    "Positions to which no stress test treatment has been applied before, each also filed in its own table.",
    "Section 3.11",
    (
        Field(
            "table",
            "text",
            "The table that holds the position, such as alternative_items",
            required=True,
            over_time="unread",
        ),
        Field("position_id", "text", "Its identifier in that table", required=True, over_time="unread"),
        Field("description", "text", "What the activity is", required=True, over_time="unread"),
        Field(
            "closed_on", "date", "When the transaction closed or settled", required=True, over_time="unread"
        ),
        Field(
            "notified_on", "date", "When the regulator was told; empty if it has not been", over_time="unread"
        ),
        Field(
            "treatment",
            "text",
            "The treatment that the Enterprise suggests, and why it captures the risk",
            required=True,
            over_time="unread",
        ),
    ),
    key=("table", "position_id"),
    rules=row_checks.NEW_ACTIVITY_RULES,
)

TABLES = (ACCOUNTS, ALTERNATIVE_ITEMS, NEW_ACTIVITIES)
