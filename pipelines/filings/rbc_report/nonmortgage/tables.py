"""Tables 3-15 and 3-66, and the schedules that section 3.1.2.3 asks for beside them."""

from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.readers.declaration import Field, Table
from pipelines.filings.rbc_report.nonmortgage.row_checks import instrument_faults

_CITATION = "12 CFR 1750, Subpart B, Appendix A"
# Filers write 999.99 for a limit that does not apply (3.8.3.1[a]2.a).
_NO_LIMIT = 1000
_MAX_DOLLARS = 1e13
_DEFERRED_SIGN = (
    "Signed as an addition to the face amount, whichever side the Enterprise is on: "
    "carrying value = principal + deferred balances"
)

# fmt: off
_IDENTITY = (
    Field("instrument_id", "text", "Names the instrument. The two legs of a swap share it", required=True,
          aliases=("Instrument ID",), identifier="joins"),
    Field("instrument_type", "choice",
          "The class of Tables 3-62 to 3-65. Report REIT preferred stock as a bond (3.10.3.6.3), and a "
          "European swaption as a forward swap that can be cancelled on its issue date",
          required=True, aliases=("Instrument Type Code",),
          choices=("bond", "abs", "short_term", "discount_note", "gic", "preferred", "swap", "currency_swap",
                   "cap", "floor"),
          synonyms={"note": "bond", "mtn": "bond", "preferred stock": "preferred", "short-term": "short_term",
                    "discount note": "discount_note", "currency swap": "currency_swap"}),
    Field("position", "choice",
          "Whether the Enterprise pays (its debt and stock, a pay leg, a short cap) or receives "
          "(an investment, a receive leg, a long cap)",
          required=True, aliases=("Position Code",), choices=("pay", "receive"),
          synonyms={"p": "pay", "short": "pay", "r": "receive", "long": "receive"}),
    Field("linked_to", "choice",
          "What a derivative hedges (3.8.1[a]5). Forecast and non-linked ones are booked with the debt",
          choices=("debt", "investment", "mortgage", "forecast", "none")),
    Field("exact_representation", "flag", "N where the terms are a proxy for the contract's own",
          default=True, aliases=("Exact Representation",)),
    Field("notional", "flag", "If given, must be Y for a swap, cap or floor and N for a security",
          aliases=("Notional Indicator",)),
    Field("reporting_date", "date", "If given, must be the last day of the quarter",
          aliases=("Performance Date",)),
    Field("enterprise", "choice", "If given, must be the filer", choices=ENTERPRISES,
          synonyms={name: code for code, name in ENTERPRISE_NAMES.items()}, aliases=("Submitting Entity",)),
)

_AMOUNTS = (
    Field("principal_balance", "money",
          "Face or notional amount at the reporting date, or at issue if that is later. For a zero coupon "
          "leg, the amount it accretes to. Foreign amounts are in dollars at the reporting date's rate",
          required=True, minimum=0, maximum=_MAX_DOLLARS, aliases=("EOP Principal Balance",)),
    Field("original_face", "money", "What principal factors multiply; the principal balance if empty",
          minimum=0, maximum=_MAX_DOLLARS, aliases=("Original Face",)),
    Field("unamortized_discount", "money",
          f"Premium (positive) or discount (negative). {_DEFERRED_SIGN}. The premium paid for a long cap "
          "and the premium received for a short one are both positive",
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS,
          aliases=("Current Unamortized Discount",)),
    Field("unamortized_fees", "money", f"{_DEFERRED_SIGN}. Fees paid to issue debt are negative",
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Current Unamortized Fees",)),
    Field("unamortized_hedge", "money", f"{_DEFERRED_SIGN}. A deferred hedging loss on debt is negative",
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Current Unamortized Hedge",)),
    Field("unamortized_other", "money", _DEFERRED_SIGN,
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Current Unamortized Other",)),
    Field("original_discount", "money",
          "Zero coupon swap legs only: the discount at issue, negative. It is what the leg pays at maturity",
          minimum=-_MAX_DOLLARS, maximum=0, aliases=("Original Discount",)),
    Field("upb_scale_factor", "number", "Multiplies the principal, original face and payment amount",
          default=1.0, minimum=0.1, maximum=10, aliases=("UPB Scale Factor",)),
    Field("unamortized_scale_factor", "number", "Multiplies the deferred balances and the original discount",
          default=1.0, minimum=0.1, maximum=10, aliases=("Unamortized Balances Scale Factor",)),
)

_COUPONS = (
    Field("issue_date", "date", "When interest starts. After the reporting date for a forward start",
          required=True, aliases=("Issue Date",)),
    Field("first_coupon_date", "date",
          "The first payment ever, and the first index reset; one payment period after issue if empty",
          aliases=("First Coupon Date",)),
    Field("maturity_date", "date", "Empty only for perpetual preferred stock", aliases=("Maturity Date",)),
    Field("interest_type", "choice",
          "Caps and floors are floating; discount notes are zero; step coupons are listed in step_coupons",
          required=True, aliases=("Interest Type Code",), choices=("fixed", "floating", "step", "zero"),
          synonyms={"float": "floating", "variable": "floating", "discount": "zero", "zero coupon": "zero"}),
    Field("payment_frequency", "integer",
          "Months between payments; 0 for one payment at maturity. May be empty for zero coupon and "
          "short-term instruments",
          minimum=0, maximum=120, aliases=("Payment Frequency",)),
    Field("day_count", "choice", "Actual/Actual and Actual/366 are read as act/365 (3.8.3.1[a]1)",
          aliases=("Day Count",), choices=("30/360", "act/360", "act/365"),
          synonyms={"actual/360": "act/360", "actual/365": "act/365", "actual/actual": "act/365",
                    "act/act": "act/365", "actual/366": "act/365", "actual/366 b": "act/365",
                    "actual/366 s": "act/365", "actual/366 e": "act/365"}),
    Field("current_coupon", "ratio",
          "The coupon or dividend rate now in force, or for the first period of a forward start. For a cap "
          "or floor, the rate it is paying now: empty or 0 when out of the money",
          minimum=-0.1, maximum=1, aliases=("Current Coupon",)),
    Field("compounding_frequency", "integer", "Months between compoundings; empty for simple interest",
          minimum=0, maximum=120, aliases=("Compounding Frequency",)),
    Field("compounded", "flag", "If given, must be Y exactly where compounding_frequency is above zero",
          aliases=("Compound Indicator",)),
    Field("payment_amount", "money", "Replaces every interest payment of a complex fixed-rate instrument",
          minimum=0, maximum=_MAX_DOLLARS, aliases=("Payment Amount",)),
)

_FLOATING = (
    Field("index", "choice", "The curve or series of section 3.3 that sets the coupon or the amortization",
          aliases=("Index Code",),
          choices=("treasury", "libor", "fed_funds", "agency", "enterprise", "prime", "cofi", "mortgage_30y",
                   "mortgage_15y", "mortgage_balloon_7y"),
          synonyms={"cmt": "treasury", "tbill": "treasury", "fed funds": "fed_funds"}),
    Field("index_term", "number", "The point on a curve, in months; interpolated as 3.3.1[c] says",
          minimum=0, maximum=1200, aliases=("Index Term",)),
    Field("coefficient", "number", "Coupon = coefficient x index + spread; negative for an inverse floater",
          default=1.0, minimum=-20, maximum=20),
    Field("spread", "ratio", "Added to the index", default=0.0, minimum=-0.5, maximum=1),
    Field("reset_frequency", "integer",
          "Months between resets; the payment frequency if empty; 0 for more often than monthly",
          minimum=0, maximum=360, aliases=("Index Reset Frequency",)),
    Field("look_back", "integer", "Months before a reset at which the index is read",
          default=0, minimum=0, maximum=120, aliases=("Look-Back Period",)),
    Field("last_reset_date", "date", "After it the coupon stays as it is", aliases=("End Date",)),
    Field("index_cap", "ratio", "Highest index value; empty or 0 for none", minimum=0, maximum=_NO_LIMIT),
    Field("index_floor", "ratio", "Lowest index value; above 1 is read as 0", minimum=-1, maximum=_NO_LIMIT),
    Field("life_cap", "ratio", "Highest coupon; empty or 0 for none", minimum=0, maximum=_NO_LIMIT,
          aliases=("Life Cap Rate",)),
    Field("life_floor", "ratio", "Lowest coupon; above 1 is read as 0", minimum=-1, maximum=_NO_LIMIT,
          aliases=("Life Floor Rate",)),
    Field("periodic_adjustment", "ratio", "Largest change of the coupon at a reset; empty or 0 for no limit",
          minimum=0, maximum=_NO_LIMIT),
    Field("strike_rate", "ratio", "Of a cap or floor", minimum=-0.1, maximum=1),
)

# A swap gives these on either leg, or alike on both.
_CONTRACT = (
    Field("option_type", "choice",
          "A security is called by its issuer and put by its holder. A swap is called by the Enterprise and "
          "put by the counterparty",
          choices=("call", "put", "putcall"), synonyms={"put/call": "putcall", "put_call": "putcall"}),
    Field("exercise_convention", "choice", "When the option can be exercised (3.8.3.1[a]3.a)",
          choices=("american", "european", "bermudan"), synonyms={"bermuda": "bermudan"}),
    Field("option_start_date", "date", "The first option date; any others are listed in option_dates",
          aliases=("Start Date",)),
    Field("asset_id", "text", "The single class MBS whose balance a mortgage-linked notional follows",
          identifier="names"),
    Field("amortization_start_date", "date", "The end of the lock-out of an indexed amortizing instrument"),
    Field("rating", "text",
          "Of an investment or a derivative's counterparty: cash, or any rating of Table 3-30, split ratings "
          "as AA;A1. Empty is unrated, and loses all it is due",
          aliases=("Counterparty Credit Rating",)),
    Field("instrument_rating", "text",
          "Where both are given, a security takes this rating and a derivative takes its counterparty's",
          aliases=("Instrument Credit Rating",)),
    Field("counterparty_id", "text", "Swaps with one counterparty are netted, once netting is in force",
          identifier="joins"),
    Field("parent_id", "text", "The counterparty's parent", aliases=("Parent Entity ID",),
          identifier="joins"),
)

_CURRENCY = (
    Field("interest_currency", "text", "ISO code of the currency in which interest is paid", default="USD",
          aliases=("Interest Currency Code",)),
    Field("principal_currency", "text", "ISO code of the currency in which principal is paid", default="USD",
          aliases=("Principal Currency Code",)),
    Field("associated_instrument_id", "text", "On foreign currency debt, the currency swap that hedges it",
          identifier="names"),
)
# fmt: on

INSTRUMENTS = Table(
    "instruments",
    "Debt, nonmortgage investments, preferred stock and derivatives: a row for each, and two for a swap",
    f"{_CITATION}, Tables 3-15 and 3-66",
    (*_IDENTITY, *_AMOUNTS, *_COUPONS, *_FLOATING, *_CONTRACT, *_CURRENCY),
    key=("instrument_id", "position"),
    check=instrument_faults,
)

_INSTRUMENT_ID = Field("instrument_id", "text", "A row of instruments, or both legs of a swap", required=True)

# fmt: off
PRINCIPAL_FACTORS = Table(
    "principal_factors",
    "Scheduled principal or notional amounts. Past dates are history: the reported balance governs",
    f"{_CITATION}, 3.8.3.3[b]",
    (
        _INSTRUMENT_ID,
        Field("date", "date", "Takes effect on the first coupon date on or after this one", required=True,
              aliases=("Principal Payment Date",)),
        Field("factor", "number", "The share of the original face outstanding from then on", required=True,
              minimum=0, maximum=50, aliases=("Principal Factor Amount",)),
    ),
    key=("instrument_id", "date"),
)

STEP_COUPONS = Table(
    "step_coupons",
    "The rates of step coupons. Past dates are history: the current coupon governs",
    f"{_CITATION}, 3.1.2.3",
    (
        _INSTRUMENT_ID,
        Field("date", "date", "Interest runs at the new rate from this date", required=True),
        Field("coupon", "ratio", "The new rate", required=True, minimum=0, maximum=1),
    ),
    key=("instrument_id", "date"),
)

OPTION_DATES = Table(
    "option_dates",
    "Option exercise schedules. Dates after the first matter to European and zero coupon options only",
    f"{_CITATION}, 3.8.3.1[a]3",
    (
        _INSTRUMENT_ID,
        Field("date", "date", "A date on which the option can be exercised", required=True),
        Field("exercise_price", "number",
              "Par is 1. Used for zero coupon and discount securities only; their accreted value if empty",
              minimum=0.001, maximum=2),
    ),
    key=("instrument_id", "date"),
)

INDEXED_AMORTIZATION = Table(
    "indexed_amortization",
    "Amortization tables of indexed amortizing swaps and notes. Above the last range nothing amortizes",
    f"{_CITATION}, 3.8.3.6.2[b]",
    (
        _INSTRUMENT_ID,
        Field("index_up_to", "ratio", "The top of a range of the index, inclusive", required=True,
              minimum=-0.1, maximum=1),
        Field("reduction", "ratio", "The share of the outstanding amount retired on a payment date",
              required=True, minimum=0, maximum=1),
    ),
    key=("instrument_id", "index_up_to"),
)
# fmt: on

TABLES = (INSTRUMENTS, PRINCIPAL_FACTORS, STEP_COUPONS, OPTION_DATES, INDEXED_AMORTIZATION)
