"""Fields that several of the securities tables share."""

from pipelines.core.readers.declaration import Course, Field
from pipelines.filings.rbc_report.loans.checks import PRODUCTS
from pipelines.filings.rbc_report.loans.tables import GOVERNMENT_WORDS, INDEX_NAMES, PRODUCT_NAMES
from stress.scenario import ALL_SERIES
from stress.whole_loans.book import MAX_LOOKBACK, MAX_TERM

_PRODUCTS = tuple(dict.fromkeys(PRODUCTS["single_family"] + PRODUCTS["multifamily"]))
# The names that only Table 3-4 has.
MULTIFAMILY_NAMES = {
    name: code for name, code in PRODUCT_NAMES.items() if name.endswith(("Fully Amortizing", "Balloon ARM"))
}


def rate(name: str, description: str, *aliases: str, over_time: Course, required: bool = False) -> Field:
    return Field(
        name, "ratio", description, required, minimum=0, maximum=1, aliases=aliases, over_time=over_time
    )


def spread(name: str, description: str, *aliases: str, over_time: Course) -> Field:
    return Field(name, "ratio", description, minimum=-1, maximum=1, aliases=aliases, over_time=over_time)


def dollars(name: str, description: str, *aliases: str, over_time: Course, required: bool = False) -> Field:
    return Field(
        name, "money", description, required, minimum=0, maximum=1e13, aliases=aliases, over_time=over_time
    )


def months(
    name: str, description: str, *aliases: str, over_time: Course, least: int = 0, most: int = 999
) -> Field:
    return Field(
        name, "number", description, minimum=least, maximum=most, aliases=aliases, over_time=over_time
    )


def stress_month(name: str, description: str, *aliases: str, over_time: Course) -> Field:
    return Field(
        name, "integer", description, True, minimum=1, maximum=MAX_TERM, aliases=aliases, over_time=over_time
    )


def issuer(required: bool) -> Field:
    return Field(
        "issuer", "choice", "Who issued it; other_gse is a government-sponsored enterprise not named here",
        required=required, default=None if required else "other",
        choices=("FNM", "FHLM", "GNMA", "other_gse", "other"),
        synonyms={
            "FNMA": "FNM", "Fannie Mae": "FNM", "FHLMC": "FHLM", "FRE": "FHLM", "Freddie Mac": "FHLM",
            "Ginnie Mae": "GNMA", "private": "other",
        }, over_time="fixed",
    )  # fmt: skip


# fmt: off
CUSIP = Field("cusip", "text", "Identifies the security", required=True, aliases=("CUSIP Number",),
              over_time="identifies")
DEAL_ID = Field("deal_id", "text", "Identifies the deal", required=True, identifier="joins",
                over_time="identifies")
CLASS_ID = Field("class_id", "text", "Identifies the class within its deal", required=True,
                 over_time="identifies")
INDEX = Field("index", "choice", "The rate index; empty for a fixed rate", choices=ALL_SERIES,
              synonyms=INDEX_NAMES, aliases=("Security Rate Index",), over_time="fixed")

BALANCES = (
    dollars("balance_orig", "The Enterprise's share of the principal or notional at issue",
            "Original Security Balance", over_time="drifts"),
    dollars("balance", "The Enterprise's share of the principal or notional at the reporting date",
            "Current Security Balance", required=True, over_time="balance"),
)

HOLDING = (
    Field("unamortized_balance", "money",
          "Unamortized discounts (positive) less premiums and fees (negative): the opposite of loan_groups",
          default=0.0, minimum=-1e13, maximum=1e13, over_time="drifts"),
    Field("rating", "text", "Any rating of Table 3-30; split ratings as AA;A1; empty if unrated",
          aliases=("Security Rating", "Credit Rating"), over_time="rated"),
    Field("subordinated", "flag", "Y denies another GSE's unrated security the AAA of 3.5.3[a]2.c",
          default=False, over_time="fixed"),
    Field("notional", "flag", "Y if the balances are notional, so that only interest is received",
          default=False, aliases=("Notional Flag",), over_time="fixed"),
    Field("upb_scale_factor", "number", "Multiplies the balances, to reconcile to published financials",
          default=1.0, minimum=0.01, maximum=100, over_time="drifts"),
    Field("unamortized_scale_factor", "number", "Multiplies the unamortized balance, likewise",
          default=1.0, minimum=0, maximum=100, aliases=("Unamortized Balance Scale Factor",),
          over_time="drifts"),
)

FLOATING_RATE = (
    INDEX,
    Field("index_coefficient", "number", "Multiplies the index; negative for an inverse floater",
          default=1.0, minimum=-100, maximum=100, aliases=("Security Rate Index Coefficient",),
          over_time="fixed"),
    Field("index_spread", "ratio", "Added to the index times its coefficient", default=0.0,
          minimum=-1, maximum=5, aliases=("Security Rate Index Spread",), over_time="fixed"),
    Field("rate_max", "ratio", "Lifetime cap; empty for none", minimum=0, maximum=5,
          aliases=("Security Interest Rate Ceiling", "Life Ceiling Interest Rate"), over_time="fixed"),
    rate("rate_min", "Lifetime floor; empty for zero", "Security Interest Rate Floor",
         "Life Floor Interest Rate", over_time="fixed"),
)

POOL_NUMBER = Field("pool_number", "text", "Identifies the mortgage pool", required=True,
                    over_time="identifies")

# Weighted averages over a pool's loans, under the names that loan_groups gives them.
POOL_TERMS = (
    Field("business", "choice",
          "The kind of loans in the pool; if empty, single_family unless the product is in Table 3-4's words",
          choices=("single_family", "multifamily"), aliases=("Business Type",), over_time="fixed"),
    Field("government", "flag", "Y if the loans are government insured; Ginnie Mae pools always are",
          default=False, aliases=("Government Flag",), synonyms=GOVERNMENT_WORDS, over_time="fixed"),
    Field("product", "choice", "Mortgage product, as in loan_groups", required=True,
          choices=_PRODUCTS, synonyms=PRODUCT_NAMES | {name: name for name in MULTIFAMILY_NAMES},
          aliases=("Product Code",), over_time="fixed"),
    Field("amortizing_term", "number", "AT: original amortization term, in months", required=True,
          minimum=1, maximum=MAX_TERM, aliases=("Wt Avg Original Amortization Term",), over_time="fixed"),
    Field("remaining_term", "number", "RM: months to maturity", required=True, minimum=1,
          maximum=MAX_TERM, aliases=("Wt Avg Remaining Term of Maturity",), over_time="counts_down"),
    Field("age", "number", "A0: months since origination", required=True, minimum=0, maximum=MAX_TERM,
          aliases=("Wt Avg Age",), over_time="counts_up"),
    rate("rate", "MIR0: the loans' current rate", "Wt Avg Current Mortgage Interest Rate", required=True,
         over_time="resets"),
    rate("pass_through_rate", "PTR0: the rate that the pool pays its holders", "Wt Avg Pass-Through Rate",
         required=True, over_time="resets"),
    rate("rate_orig", "MIRORIG: the loans' rate at origination; needed for ARMs",
         "Wt Avg Original Mortgage Interest Rate", "Wtg Avg Original Mortgage Interest Rate",
         over_time="fixed"),
    INDEX,
    spread("margin", "ARMs: the loans' margin over the index", "Wt Avg Gross Margin", "gross_margin",
           over_time="fixed"),
    spread("net_margin", "ARMs: the pass-through rate's margin over the index", "Wt Avg Net Margin",
           over_time="fixed"),
    months("lookback", "ARMs: LB, in months", "Wt Avg Lookback Period", "Wt Avg Lockback Period",
           most=MAX_LOOKBACK, over_time="fixed"),
    months("rate_reset_period", "ARMs: RRP, in months", "Wt Avg Rate Reset Period", least=1,
           over_time="fixed"),
    rate("rate_reset_limit", "ARMs: the largest change at a reset; empty for none",
         "Wt Avg Rate Reset Limit", over_time="fixed"),
    rate("rate_max", "ARMs: the loans' lifetime cap; empty for none", "Wt Avg Life Interest Rate Ceiling",
         over_time="fixed"),
    rate("rate_min", "ARMs: the loans' lifetime floor; empty for none", "Wt Avg Life Interest Rate Floor",
         over_time="fixed"),
    months("payment_reset_period", "ARMs: PRP, in months; empty or 999 if the same as RRP",
           "Wt Avg Payment Reset Period", least=1, over_time="fixed"),
    rate("payment_reset_limit", "ARMs: the largest change, as a fraction of the payment; empty for none",
         "Wt Avg Payment Reset Limit", over_time="fixed"),
    Field("neg_am_cap", "ratio", "ARMs: NAC, the highest balance over the original; empty for none",
          minimum=0, maximum=10, aliases=("Wt Avg Negative Amortization Cap",), over_time="fixed"),
    months("initial_rate_period", "ARMs: IRP, months from origination to the first rate reset",
           "Wt Avg Initial Interest Rate Period", over_time="fixed"),
    months("unlimited_payment_reset_period", "ARMs: months between payment resets that no limit holds",
           "Wt Avg Unlimited Payment Reset Period", over_time="fixed"),
)
# fmt: on
