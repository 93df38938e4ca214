"""The input tables for mortgage-related securities. docs/deals.md explains those that describe deals."""

from dataclasses import replace

from pipelines.core.readers.declaration import Field
from pipelines.filings.rbc_report import agreement
from pipelines.filings.rbc_report.frames import ReportTable
from pipelines.filings.rbc_report.securities import fields, row_checks
from pipelines.filings.rbc_report.securities.fields import dollars, rate, stress_month
from stress.scenario import SCENARIOS

# fmt: off
SINGLE_CLASS_MBS = ReportTable(
    "single_class_mbs",
    "Pass-through securities held, and at a zero balance the pools that swaps refer to",
    "Tables 3-12 and 3-56",
    (
        fields.POOL_NUMBER,
        Field("cusip", "text", "The security's CUSIP", aliases=("CUSIP Number",), over_time="fixed"),
        fields.issuer(required=True),
        dollars("upb_orig", "The Enterprise's share of the pool's original balance", "Original UPB Amount",
                over_time="drifts"),
        dollars("upb", "The Enterprise's share of the current balance; 0 for a pool that is only a reference",
                "Current UPB Amount", required=True, over_time="balance"),
        *fields.POOL_TERMS,
        *fields.HOLDING,
        Field("whole_loan_modeling", "flag",
              "Y if loan_groups already holds it in fraction_repurchased: it is then not projected here",
              default=False, aliases=("Whole Loan Modeling Flag",), over_time="fixed"),
        Field("fas115", "choice", "FAS 115 classification; it does not change the cash flows",
              choices=("held_to_maturity", "available_for_sale", "trading"),
              synonyms={"HTM": "held_to_maturity", "AFS": "available_for_sale"},
              aliases=("FAS 115 Classification",), over_time="unread"),
    ),
    key=("pool_number",),
    rules=(*row_checks.SINGLE_CLASS_RULES, *agreement.POOL_RULES),
    figures=agreement.POOL_FIGURES,
    restate=row_checks.restate_pools,
    unread={"House price growth comes from section 3.4": ("HPGRK",)},
)

MULTI_CLASS_MBS = ReportTable(
    "multi_class_mbs",
    "REMIC classes, strips and mortgage ABS held: each is a class of a deal, or has its cash flows supplied",
    "Tables 3-13 and 3-57",
    (
        fields.CUSIP,
        Field("kind", "choice", "What it is; mortgage ABS are treated as REMICs (3.7.1[a])", default="remic",
              choices=("remic", "strip", "mortgage_abs"), synonyms={"cmo": "remic", "abs": "mortgage_abs"},
              over_time="fixed"),
        fields.issuer(required=True),
        Field("deal_id", "text", "Its deal in deal_classes; empty if security_cash_flows gives its flows",
              identifier="names", over_time="fixed"),
        Field("class_id", "text", "Its class in that deal", identifier="names", over_time="fixed"),
        *fields.BALANCES,
        rate("share_owned", "The fraction of the class that is held; checked against the two balances",
             "Current Security Percentage Owned", over_time="drifts"),
        rate("rate", "The current coupon, 0 for principal only; needed where the cash flows are supplied",
             "Security Interest Rate", over_time="resets"),
        *fields.HOLDING,
    ),
    key=("cusip",),
    rules=(*row_checks.MULTI_CLASS_RULES, agreement.HOLDING_RULE),
)

DEAL_COLLATERAL = ReportTable(
    "deal_collateral",
    "The mortgage pools behind each deal, in full and not only the Enterprise's share",
    "Section 3.7.2.1.2[b]",
    (
        fields.DEAL_ID,
        fields.POOL_NUMBER,
        fields.issuer(required=True),
        dollars("upb_orig", "The original balance of the deal's part of the pool", "Original UPB Amount",
                over_time="drifts"),
        dollars("upb", "The current balance of the deal's part", "Current UPB Amount", required=True,
                over_time="balance"),
        *fields.POOL_TERMS,
    ),
    key=("deal_id", "pool_number"),
    rules=(*row_checks.COLLATERAL_RULES, *agreement.POOL_RULES),
    figures=agreement.POOL_FIGURES,
    restate=row_checks.restate_pools,
)

DEAL_UNDERLYING_CLASSES = ReportTable(
    "deal_underlying_classes",
    "Classes of other deals that are a deal's collateral, as in a re-REMIC",
    "Section 3.7.2.1.2[c]",
    (
        fields.DEAL_ID,
        Field("underlying_deal_id", "text", "The deal that issued the class", required=True,
              over_time="identifies"),
        Field("underlying_class_id", "text", "The class in that deal", required=True, over_time="identifies"),
        dollars("balance", "How much of its current principal or notional backs this deal", required=True,
                over_time="balance"),
    ),
    key=("deal_id", "underlying_deal_id", "underlying_class_id"),
)

DEAL_CLASSES = ReportTable(
    "deal_classes",
    "Every outstanding class of each deal, held or not, and how it is paid",
    "Section 3.7.2.1.2[b]",
    (
        fields.DEAL_ID,
        fields.CLASS_ID,
        dollars("balance", "The whole class's current principal or notional", required=True,
                over_time="balance"),
        Field("principal_type", "choice", "How it receives principal; notional is an interest-only class",
              required=True, choices=("sequential", "pac", "support", "pro_rata", "notional"),
              synonyms={"SEQ": "sequential", "SUP": "support", "PT": "pro_rata", "NTL": "notional"},
              over_time="fixed"),
        Field("priority", "integer", "Lower numbers are paid first; equal numbers share by balance",
              minimum=0, maximum=10_000, over_time="fixed"),
        Field("interest_type", "choice",
              "How it earns interest; none is principal only, and excess takes what the others leave",
              default="fixed", choices=("fixed", "floater", "inverse", "accrual", "none", "excess"),
              synonyms={"FIX": "fixed", "FLT": "floater", "INV": "inverse", "Z": "accrual", "PO": "none",
                        "WAC": "excess"}, over_time="fixed"),
        rate("rate", "The coupon at the reporting date", over_time="resets"),
        *fields.FLOATING_RATE,
        Field("notional_of", "text", "The class whose balance a notional follows; empty for the collateral",
              identifier="names", over_time="fixed"),
        Field("psa_low", "number", "The slow end of a PAC's band, in percent of PSA, such as 100",
              minimum=0, maximum=1600, over_time="fixed"),
        Field("psa_high", "number", "The fast end, such as 250; both empty if pac_schedules has its schedule",
              minimum=0, maximum=1600, over_time="fixed"),
    ),
    key=("deal_id", "class_id"),
    rules=(*row_checks.CLASS_RULES, agreement.FLOATER_RULE),
)

PAC_SCHEDULES = ReportTable(
    "pac_schedules",
    "The planned balances of PAC classes that give no band",
    "Section 3.7.2.1.2[b]",
    (
        fields.DEAL_ID,
        fields.CLASS_ID,
        stress_month("month", "Month of the stress test; a month left out keeps the balance before it",
                     over_time="counts_down"),
        dollars("balance", "The whole class's planned balance after that month's payment", required=True,
                over_time="fixed"),
    ),
    key=("deal_id", "class_id", "month"),
)

SECURITY_CASH_FLOWS = ReportTable(
    "security_cash_flows",
    "A modelling service's cash flows to maturity for a holding, before haircuts and scale factors",
    "Section 3.7.3.2[b]",
    (
        fields.CUSIP,
        Field("scenario", "choice", "The interest rate scenario", required=True, choices=SCENARIOS,
              over_time="identifies"),
        stress_month("month", "Month of the stress test; a month left out has no cash flow",
                     over_time="counts_down"),
        Field("principal", "money", "Principal due to the Enterprise", default=0.0, minimum=0, maximum=1e13,
              over_time="varies"),
        Field("interest", "money", "Interest due to it in cash", default=0.0, minimum=0, maximum=1e13,
              over_time="varies"),
        Field("capitalized", "money", "Interest added to its principal, as on an accrual class",
              default=0.0, minimum=0, maximum=1e13, over_time="varies"),
    ),
    key=("cusip", "scenario", "month"),
)

REVENUE_BONDS = ReportTable(
    "revenue_bonds",
    "Mortgage revenue bonds, and miscellaneous mortgage securities for which no deal model is available",
    "Tables 3-14 and 3-58",
    (
        fields.CUSIP,
        Field("kind", "choice", "What it is; both are projected alike", default="mrb",
              choices=("mrb", "miscellaneous"), over_time="fixed"),
        fields.issuer(required=False),
        *fields.BALANCES,
        Field("issue_date", "date", "The date of issue, from which rate resets are counted", required=True,
              over_time="fixed"),
        Field("maturity_date", "date", "The stated maturity", required=True, over_time="fixed"),
        rate("rate", "The coupon at the reporting date; 0 for a zero-coupon bond", "Security Interest Rate",
             required=True, over_time="resets"),
        *(
            stress_month(f"window_{edge}_{scenario}",
                         f"The {which} month of the stress test with principal, {scenario}-rate scenario",
                         f"Principal Payment Window {edge.title()}ing Date, {scenario.title()}-Rate Scenario",
                         over_time="varies")
            for scenario in SCENARIOS
            for edge, which in (("start", "first"), ("end", "last"))
        ),
        Field("floating", "flag", "Y if the rate floats; if given it must agree with index",
              aliases=("Floating Rate Flag",), over_time="unread"),
        *fields.FLOATING_RATE,
        Field("rate_reset_period", "integer", "Months between rate resets", minimum=1, maximum=999,
              aliases=("Security Rate Adjustment Frequency",), over_time="fixed"),
        *fields.HOLDING,
    ),
    key=("cusip",),
    rules=(*row_checks.BOND_RULES, agreement.FLOATER_RULE, *agreement.BOND_RULES),
    figures=agreement.BOND_FIGURES,
)

REVERSE_MORTGAGES = ReportTable(
    "reverse_mortgages",
    "Reverse mortgages held, a row a program. Each is projected as eleven proxy securities",
    "Section 3.6.3.3.1[c]7, added in 2006",
    (
        Field("program_id", "text", "Names the program", required=True, over_time="identifies"),
        dollars("upb", "What is owed at the reporting date, with the interest accreted", "UPB0",
                required=True, over_time="balance"),
        Field("fha_insured", "flag", "Y rates the proxy securities AAA, and N rates them AA", required=True,
              aliases=("FHA",), over_time="fixed"),
        replace(fields.INDEX, description="The index at which interest accretes", required=True),
        replace(fields.spread("margin", "What the Enterprise earns over the index",
                              over_time="fixed"), required=True),
        rate("rate_max", "Lifetime cap; empty for none", "Maximum Rate", over_time="fixed"),
        Field("unamortized_balance", "money", "Unamortized premium (positive) or discount, as in loan_groups",
              default=0.0, minimum=-1e13, maximum=1e13, aliases=("UPD0",), over_time="drifts"),
        *fields.HOLDING[-2:],
    ),
    key=("program_id",),
)
# fmt: on

TABLES = (
    SINGLE_CLASS_MBS,
    MULTI_CLASS_MBS,
    DEAL_COLLATERAL,
    DEAL_UNDERLYING_CLASSES,
    DEAL_CLASSES,
    PAC_SCHEDULES,
    SECURITY_CASH_FLOWS,
    REVENUE_BONDS,
    REVERSE_MORTGAGES,
)
