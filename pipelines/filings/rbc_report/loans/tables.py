"""The whole loan tables of the RBC Report: loan groups, their credit enhancements, and commitments."""

from dataclasses import replace

from pipelines.core.geography import DIVISION_NAMES
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.readers.declaration import Course, Field, Kind
from pipelines.filings.rbc_report import agreement
from pipelines.filings.rbc_report.frames import ReportTable
from pipelines.filings.rbc_report.loans import checks
from pipelines.market.rates.catalogue import catalogue
from stress.scenario import ALL_SERIES, CURVES
from stress.whole_loans.book import MAX_LOOKBACK, MAX_TERM

NOT_APPLICABLE = 999  # Table 3-2's code for a reset period that does not apply
_ARM_INDEXES = tuple(series for series in ALL_SERIES if series not in CURVES["enterprise"])

_COMMITTED = ("frm30", "frm15", "arm", "balloon7")  # 3.2.2.1[a]
_MAX_DOLLARS = 1e14
_MAX_RATE = 0.5

PRODUCT_NAMES = {
    **{f"Fixed Rate {years}YR": f"frm{years}" for years in (30, 20, 15)},
    **{f"{years} Year Fixed Rate Balloon": f"balloon{years}" for years in (5, 7, 10, 15)},
    **{f"{years}-Year FRM": f"frm{years}" for years in (30, 20, 15)},
    **{f"{years}-year fixed-rate": f"frm{years}" for years in (30, 15)},
    "One-year CMT ARM": "arm",
    "Seven-year balloon": "balloon7",
    "Adjustable Rate": "arm",
    "Adjustable Rate Fully Amortizing": "arm",
    "Step Rate ARMs": "step_arm",
    "Second Lien": "second_lien",
    "Fixed Rate Fully Amortizing": "fixed",
    "Balloon ARM": "balloon_arm",
}
INDEX_NAMES = {
    **{series.names[0]: name for name, series in catalogue().items() if name in ALL_SERIES},  # Table 3-18
    **{f"{term // 12:g} Year Swap": name for name, term in CURVES["swap"].items()},
    "Moving Treasury Average": "mta",
    **{f"{term} Month CMT": name for name, term in CURVES["treasury"].items() if name != "tbill_1m"},
    **{f"{term} Month LIBOR": name for name, term in CURVES["libor"].items()},
    **{f"{term} Month Federal Agency Cost of Funds": name for name, term in CURVES["agency"].items()},
    "1 Month Treasury Bill": "tbill_1m",
    "FHLB 11th District Cost of Funds": "cofi",
    "Overnight Federal Funds (Effective)": "fed_funds_on",
    "1 Week Federal Funds": "fed_funds_1w",
    "6 Month Federal Funds": "fed_funds_6m",
    "Conventional Mortgage Rate": "mortgage_30y",
    "15 Year Fixed Mortgage Rate": "mortgage_15y",
    "7 Year Balloon Mortgage Rate": "mortgage_balloon_7y",
    "Prime Rate": "prime",
}


def _ranged(
    name: str, kind: Kind, limits: tuple[float, float], description: str, *aliases: str,
    over_time: Course, required: bool = False, default: float | None = None,
) -> Field:  # fmt: skip
    low, high = limits
    return Field(
        name,
        kind,
        description,
        required=required,
        default=default,
        minimum=low,
        maximum=high,
        aliases=aliases,
        over_time=over_time,
    )


_DOLLARS, _SIGNED_DOLLARS = (0, _MAX_DOLLARS), (-_MAX_DOLLARS, _MAX_DOLLARS)
_RATE, _FEE, _SHARE = (0, _MAX_RATE), (0, 0.1), (0, 1)
# Half a month rounds up to one.
_TERM, _MONTHS, _PERIOD = (0.5, MAX_TERM), (0, NOT_APPLICABLE), (0.5, NOT_APPLICABLE)

# fmt: off
GOVERNMENT_WORDS = {"Government": "Y", "Conventional": "N"}
_PRODUCT_HEADERS = ("PROD", "Product Type", "Product Code", "Mortgage Product Type",
                    "Single Family Product Code")
_GOVERNMENT = Field("government", "flag", "Insured or guaranteed by FHA or VA", default=False,
                    aliases=("Government Flag",), synonyms=GOVERNMENT_WORDS, over_time="identifies")
_LTV = _ranged("ltv_orig", "ratio", (0, 3), "Loan-to-value ratio at origination",
               "LTVORIG", "LTVORIG LG", "Original LTV", required=True, over_time="fixed")
_FEES = (
    _ranged("guarantee_fee", "ratio", _FEE, "Guarantee fee a year, on sold loans",
            "GFR", "GF", "Guarantee Fee Rate", "G-Fee", default=0, over_time="fixed"),
    _ranged("servicing_fee", "ratio", _FEE, "Servicing fee a year", "SFR", "Servicing Fee Rate", default=0,
            over_time="fixed"),
)
_BORROWERS = (
    _ranged("investor_fraction", "ratio", _SHARE, "Single family: share of UPB on investor-owned properties",
            "IF", over_time="fixed"),
    _ranged("relative_loan_size", "number", (0, 100),
            "Single family: original loan size over the average for its state and year", "RLSORIG", "RLS",
            over_time="fixed"),
)
_FLOAT_DAYS = (
    _ranged("float_days_scheduled", "number", (-90, 365),
            "Sold: days from receiving scheduled principal and interest to remitting it",
            "FDS", "Float Days for Scheduled Principal and Interest", default=0, over_time="fixed"),
    _ranged("float_days_prepaid", "number", (-90, 365), "Sold: the same for prepaid principal",
            "FDP", "Float Days for Prepaid Principal", default=0, over_time="drifts"),
)
_RESETS = (
    _ranged("lookback", "number", (0, MAX_LOOKBACK), "ARM: months by which the index is read early",
            "LB", "Look-Back Period", over_time="fixed"),
    _ranged("margin", "ratio", (-0.2, 0.2), "ARM: margin over the index", "Loan Margin", over_time="fixed"),
    _ranged("rate_reset_period", "number", _PERIOD, "ARM: months between rate resets", "RRP",
            over_time="fixed"),
    _ranged("rate_reset_limit", "ratio", _SHARE, "ARM: largest move at one reset; empty for none",
            over_time="fixed"),
    _ranged("rate_max", "ratio", _SHARE, "ARM: life cap; empty for none", "Maximum Rate", "Life Cap",
            over_time="priced"),
    _ranged("rate_min", "ratio", _RATE, "ARM: life floor; empty for none", "Minimum Rate", "Life Floor",
            over_time="priced"),
    _ranged("neg_am_cap", "ratio", (0, 10), "ARM: largest UPB as a multiple of upb_orig; empty for none",
            "NAC", "Negative Amortization Cap", over_time="fixed"),
    _ranged("unlimited_payment_reset_period", "number", _MONTHS,
            "ARM: months between payment resets that ignore the limit; empty for never", over_time="fixed"),
    _ranged("payment_reset_period", "number", _PERIOD,
            "ARM: months between payment resets; empty or 999 if the payment resets with the rate", "PRP",
            over_time="fixed"),
    _ranged("payment_reset_limit", "ratio", _SHARE,
            "ARM: largest move at one reset, as a share of the payment; empty for none", over_time="fixed"),
    _ranged("initial_rate_period", "number", _MONTHS, "ARM: months from origination to the first reset",
            "IRP", over_time="fixed"),
)
_LOAN_LIMIT_COVER = (
    _ranged("share", "ratio", _SHARE, "Share of the group's UPB that this combination covers",
            "PDCC", required=True, over_time="drifts"),
    Field("loan_rating", "text", "Rating of the mortgage insurer or loss-sharing lender. Empty is an unrated "
                                 "seller-servicer (BBB) on multifamily loans, and otherwise unrated",
          aliases=("RMI", "RLSA", "RMI,DCC", "RLSA,DCC", "Credit rating of Loan Limit CE Counterparty"),
          over_time="rated"),
    _ranged("loan_coverage", "ratio", _SHARE, "Share of each claim that it pays", "CMI", "CLSA", "CMI,DCC",
            "CLSA,DCC", "Weighted Average Coverage Percentage for MI or LSA Coverage", over_time="fixed"),
)


# Table 3-48. Each symbol is read as the subtype that it names; PI and MPI also take in others.
CONTRACT_WORDS = {
    "REC": "unlimited_recourse", "Unlimited Indemnification": "unlimited_recourse", "PI": "pool_insurance",
    "Subordination Arrangements": "subordination", "MPI": "modified_pool_insurance",
    "FHA Risk-sharing Agreements": "fha_risk_sharing", "CASH": "cash_account", "COLL": "collateral_account",
    "Collateral": "collateral_account", "ELP": "enterprise_loss",
    "Enterprise Loss Position": "enterprise_loss", "GSE Loss Position": "enterprise_loss",
    "GSE Loss Position (ledger item)": "enterprise_loss",
}


_LOAN_LEVEL = ("Level", "Limit")  # Table 3-11 prints both


def _contract(priority: str, symbol: str) -> tuple[Field, ...]:
    return (
        Field(f"{priority}_rating", "text",
              f"Rating of the {priority} priority contract's provider, or cash. Empty is unrated, unless "
              f"{priority}_kind says otherwise",
              aliases=(f"R_{symbol}", f"RDCC,{symbol}",
                       f"DCC Credit Rating of {priority} Priority CE Provider or Counterparty"),
              over_time="rated"),
        _ranged(f"{priority}_balance", "money", _DOLLARS,
                "Its available balance, adjusted as 3.6.3.6.4.1[e]3 directs", f"AB0_{symbol}",
                f"AB0 DCC,{symbol}", f"DCC Available {priority} Priority CE Balance", over_time="drifts"),
        _ranged(f"{priority}_loan_limit", "ratio", _SHARE,
                "Share of each loss that it covers; below 1 for modified pool insurance",
                f"C_{symbol}", f"CDCC,{symbol}",
                *(f"DCC Loan-{word} Coverage Limit of {priority} Priority Contract" for word in _LOAN_LEVEL),
                default=1, over_time="fixed"),
        _ranged(f"{priority}_expiry_month", "number", (0, 9999),
                "Month of the stress test in which it expires; empty for never", f"ExpMo_{symbol}",
                f"ExpMoDCC,{symbol}", over_time="counts_down"),
        Field(f"{priority}_enterprise_loss", "flag",
              f"It is the Enterprise's own loss position. Empty is N, unless {priority}_kind says otherwise",
              aliases=(f"ELPF_{symbol}", f"ELPFDCC,{symbol}",
                       f"DCC Enterprise Loss Position Flag for {priority} Priority Contract"),
              over_time="fixed"),
        Field(f"{priority}_kind", "choice",
              "Its subtype, of Table 3-48. With an empty rating, recourse and indemnification are an unrated "
              "seller-servicer's (BBB), and a cash account or loss position is cash",
              choices=(*checks.CONTRACT_KINDS, "spread_account"),
              synonyms=CONTRACT_WORDS | {"SA": "spread_account"},
              aliases=(f"Subtype_{symbol}", f"SubtypeDCC,{symbol}", *["Subtype"] * (priority == "first")),
              over_time="fixed"),
    )


LOAN_GROUPS = ReportTable(
    name="loan_groups",
    description="Retained and sold whole loans, a row a loan group. Rates, ratios and months are "
                "weighted averages; dollars are totals.",
    citation="12 CFR 1750, Subpart B, Appendix A, Tables 3-2 to 3-9",
    key=("loan_group_id",),
    rules=(*checks.LOAN_GROUP_RULES, *agreement.LOAN_RULES),
    figures=checks.LOAN_GROUP_FIGURES | agreement.LOAN_FIGURES,
    restate=checks.restate_loan_groups,
    fields=(
        Field("loan_group_id", "text", "Names the group", required=True, aliases=("Loan Group Number",),
              over_time="identifies"),
        Field("business", "choice", "Single family or multifamily", required=True,
              choices=tuple(checks.PRODUCTS), aliases=("Business Type",),
              synonyms={"Single family": "single_family", "SF": "single_family", "MF": "multifamily"},
              over_time="identifies"),
        Field("portfolio", "choice", "Held by the Enterprise, or behind its MBS", required=True,
              choices=("retained", "sold"), aliases=("Portfolio Type",),
              synonyms={"Retained Portfolio": "retained", "Sold Portfolio": "sold"}, over_time="identifies"),
        _GOVERNMENT,
        Field("product", "choice",
              "Product code of Table 3-3 or 3-4. A multifamily split-rate ARM may be written so, and is "
              "read as arm, or as balloon_arm if it matures before it has amortized (3.6.3.3.1[c]8)",
              required=True,
              choices=tuple(dict.fromkeys(name for names in checks.PRODUCTS.values() for name in names)),
              synonyms=PRODUCT_NAMES | {"Split-Rate ARM": checks.SPLIT_RATE,
                                        "Split-Rate ARMs": checks.SPLIT_RATE},
              aliases=(*_PRODUCT_HEADERS, "Multifamily Product Code"), over_time="identifies"),
        _ranged("upb_orig", "money", _DOLLARS, "Unpaid principal balance at origination",
                "UPBORIG", "UPBORIG LG", "Origination UPB", required=True, over_time="drifts"),
        _ranged("upb", "money", _DOLLARS, "Unpaid principal balance at the reporting date",
                "UPB0", required=True, over_time="balance"),
        _ranged("payment", "money", _DOLLARS, "Latest monthly payment of principal and interest",
                "PMT0", required=True, over_time="resets"),
        _ranged("rate", "ratio", _RATE, "Mortgage interest rate of that payment", "MIR0",
                "Current Mortgage Interest Rate", required=True, over_time="resets"),
        _ranged("rate_orig", "ratio", _RATE, "Rate at origination; needed for single family ARMs", "MIRORIG",
                "Original Mortgage Interest Rate", over_time="priced"),
        _ranged("amortizing_term", "number", _PERIOD, "Original amortizing term in months",
                "AT", required=True, over_time="fixed"),
        _ranged("remaining_term", "number", _TERM, "Payments due up to maturity", "RM", required=True,
                over_time="counts_down"),
        _ranged("age", "number", _MONTHS, "Payment dates since origination", "A0", "Mortgage Age",
                required=True, over_time="counts_up"),
        _LTV,
        *_FEES,
        *_BORROWERS,
        _ranged("house_price_growth", "number", (0, 100),
                "Single family: house prices now over those at origination", "CHPGF0", "CHPGF", "CHPGF0 LG",
                "Cumulative House Price Growth Factor",
                "Cumulative House Price Growth Factor since Loan Origination", over_time="drifts"),
        *_FLOAT_DAYS,
        _ranged("fraction_repurchased", "ratio", _SHARE, "Sold: share behind MBS that the Enterprise holds",
                "FREP", "Wtd Ave Percent Repurchased", "Wtg Avg Percent Repurchased", default=0,
                over_time="drifts"),
        _ranged("unamortized_balance", "money", _SIGNED_DOLLARS,
                "Unamortized premium (positive) or discount (negative)", "UPD0", default=0,
                over_time="drifts"),
        _ranged("security_unamortized_balance", "money", _SIGNED_DOLLARS,
                "Sold: the same on the repurchased MBS", "SUPD0", "Security Unamortized Balances", default=0,
                over_time="drifts"),
        Field("index", "choice", "The ARM's index; a group is adjustable where this is given",
              choices=_ARM_INDEXES, synonyms=INDEX_NAMES, aliases=("ARM Index", "INDEXm"), over_time="fixed"),
        *_RESETS,
        _ranged("interest_only_months", "number", _MONTHS, "Remaining interest-only period",
                "RIOP", "Remaining Interest-only period", default=0, over_time="counts_down"),
        Field("new_book", "flag", "Multifamily: acquired under the newer underwriting standards",
              aliases=("NBF", "New Book Flag"), synonyms={"New Book": "Y", "Old Book": "N"},
              over_time="fixed"),
        Field("ratio_updated", "flag", "Multifamily: LTV and DCR were updated at origination or acquisition",
              aliases=("RUF", "Ratio Update Flag"), over_time="fixed"),
        _ranged("dcr", "number", (0, 100), "Multifamily: current debt service coverage ratio",
                "DCR0", "Current DCR", over_time="drifts"),
        _ranged("prepayment_penalty_end", "number", _MONTHS,
                "Multifamily: last month of the stress test with a prepayment penalty", "PPEM",
                "Prepayment Penalty End Month", default=0, over_time="counts_down"),
        _ranged("upb_scale_factor", "number", (0, 100), "Multiplies upb, upb_orig and payment", default=1,
                over_time="drifts"),
        _ranged("unamortized_scale_factor", "number", (-100, 100), "Multiplies unamortized_balance",
                "Unamortized Balance Scale Factor", default=1, over_time="drifts"),
        _ranged("security_unamortized_scale_factor", "number", (-100, 100),
                "Multiplies security_unamortized_balance", "Security Unamortized Balance Scale Factor",
                default=1, over_time="drifts"),
        Field("rate_type", "choice", "If given, must be adjustable exactly where there is an index",
              choices=("fixed", "adjustable"), over_time="unread"),
        Field("reporting_date", "date", "If given, must be the last day of the quarter", over_time="unread"),
        Field("enterprise", "choice", "If given, must be the filer", choices=ENTERPRISES,
              synonyms={name: code for code, name in ENTERPRISE_NAMES.items()}, over_time="unread"),
        Field("census_division", "choice", "Classification only: where the properties are",
              choices=tuple(DIVISION_NAMES), synonyms={name: code for code, name in DIVISION_NAMES.items()},
              over_time="unread"),
        Field("cap_type", "choice", "Classification only: which periodic cap an ARM has",
              choices=("payment_capped", "rate_capped", "uncapped"), aliases=("Cap Type Flag",),
              synonyms={"Payment Capped": "payment_capped", "Rate Capped": "rate_capped",
                        "No periodic rate cap": "uncapped"}, over_time="unread"),
        Field("ledger_code", "text", "Classification only: general ledger account",
              aliases=("OFHEO Ledger Code",), over_time="unread"),
        Field("interest_only", "flag", "Classification only: now paying interest only",
              aliases=("Interest Only Flag",), over_time="unread"),
        Field("prepayment_penalty", "flag", "Classification only: a penalty or yield maintenance is active",
              aliases=("Prepayment Penalty Flag",), over_time="unread"),
    ),
)

CREDIT_ENHANCEMENTS = ReportTable(
    name="credit_enhancements",
    description="A row for each distinct credit enhancement combination (DCC) of a loan group.",
    citation="12 CFR 1750, Subpart B, Appendix A, Tables 3-11 and 3-47",
    rules=checks.CREDIT_ENHANCEMENT_RULES,
    restate=checks.restate_credit_enhancements,
    unread={"Taken from the loan group": ("UPBORIG LG", "LTVORIG LG")},
    fields=(
        Field("loan_group_id", "text", "The group in loan_groups", required=True, identifier="names",
              aliases=("Loan Group Number",), over_time="identifies"),
        *_LOAN_LIMIT_COVER,
        *_contract("first", "C1"),
        *_contract("second", "C2"),
    ),
)

COMMITMENTS = ReportTable(
    name="commitments",
    description="Commitment loan group categories: single family loans originated and securitized in the "
                "last six months. A product may take several rows, such as one for each LTV class.",
    citation="12 CFR 1750, Subpart B, Appendix A, 3.1.2.1.3 and 3.2.2.1",
    key=("commitment_id",),
    rules=checks.COMMITMENT_RULES,
    check=checks.outstanding_faults,
    unread={
        "Set for new loans by 3.2.2.1[b] and 3.2.3": (
            "UPBORIG", "MIR0", "MIRORIG", "PMT0", "A0", "CHPGF0", "CHPGF0 LG", "UPD0", "SUPD0", "INDEXm",
            "ARM Index", "Rate Type", "Security Unamortized Balances", "Unamortized Balance Scale Factor",
        ),
        "Deliveries are single family loans, and join the sold portfolio (3.2.1)": (
            "Business Type", "Portfolio Type", "FREP", "Wtd Ave Percent Repurchased", "NBF", "RUF", "DCR0",
            "PPEM", "Multifamily Product Code", "New Book Flag", "Ratio Update Flag", "Current DCR",
            "Prepayment Penalty Flag",
        ),
        "Classification only": (
            "Reporting Date", "Enterprise", "Census Division", "Cap Type Flag", "OFHEO Ledger Code",
            "Mortgage Age", "Current Mortgage Interest Rate", "Original Mortgage Interest Rate",
            "Interest Only Flag",
        ),
    },
    fields=(
        Field("commitment_id", "text", "Names the category", required=True, aliases=("Loan Group Number",),
              over_time="identifies"),
        Field("product", "choice", "The ARM is indexed to the one-year CMT", required=True,
              choices=_COMMITTED, aliases=_PRODUCT_HEADERS,
              synonyms={word: code for word, code in PRODUCT_NAMES.items() if code in _COMMITTED},
              over_time="identifies"),
        _GOVERNMENT,
        _ranged("upb", "money", _DOLLARS,
                "UPB of the category's recent loans; its Starting UPB if commitments_outstanding is empty",
                "Starting UPB", "UPB0", required=True, over_time="balance"),
        _ranged("commitments_outstanding", "money", _DOLLARS,
                "Total of all commitments, the same on every row; shared out in proportion to upb",
                over_time="varies"),
        _ranged("amortizing_term", "number", _PERIOD, "Amortizing term of a new loan", "AT", required=True,
                over_time="fixed"),
        _ranged("remaining_term", "number", _TERM, "Term to maturity of a new loan", "RM", required=True,
                over_time="counts_down"),
        _LTV,
        *_FEES,
        *(replace(field, required=True) for field in _BORROWERS),
        *_FLOAT_DAYS,
        *_RESETS,
        _ranged("interest_only_months", "number", (0, 0), "None of the four products is interest-only",
                "RIOP", over_time="counts_down"),
        _ranged("upb_scale_factor", "number", (0.01, 100), "Multiplies upb", default=1, over_time="drifts"),
    ),
)

COMMITMENT_INSURANCE = ReportTable(
    name="commitment_insurance",
    description="Mortgage insurance on the commitment categories, a row for each insurer rating.",
    citation="12 CFR 1750, Subpart B, Appendix A, 3.2.2.1[b] and Table 3-47",
    rules=checks.COMMITMENT_INSURANCE_RULES,
    fields=(
        Field("commitment_id", "text", "The category in commitments", required=True, identifier="names",
              aliases=("Loan Group Number",), over_time="identifies"),
        *_LOAN_LIMIT_COVER,
    ),
)
# fmt: on

TABLES = (LOAN_GROUPS, CREDIT_ENHANCEMENTS, COMMITMENTS, COMMITMENT_INSURANCE)
