"""Tables 3-15 and 3-66, and the schedules that section 3.1.2.3 asks for beside them."""

from dataclasses import replace

from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.readers.declaration import Field
from pipelines.filings.rbc_report import agreement
from pipelines.filings.rbc_report.frames import ReportTable
from pipelines.filings.rbc_report.loans.tables import INDEX_NAMES
from pipelines.filings.rbc_report.nonmortgage.restatement import (
    CLASSES,
    POINTS,
    restate_futures,
    restate_instruments,
)
from pipelines.filings.rbc_report.nonmortgage.row_checks import FUTURES_RULES, INSTRUMENT_RULES

_CITATION = "12 CFR 1750, Subpart B, Appendix A"
# Filers write 999.99 for a limit that does not apply (3.8.3.1[a]2.a).
_NO_LIMIT = 1000
_MAX_DOLLARS = 1e13
_DEFERRED_SIGN = (
    "Signed as an addition to the face amount, whichever side the Enterprise is on: "
    "carrying value = principal + deferred balances"
)

# fmt: off
_FREQUENCIES = {
    word + ending: str(months)
    for word, months in {"monthly": 1, "quarterly": 3, "semiannual": 6, "semiannually": 6, "annual": 12,
                         "annually": 12, "atmaturity": 0}.items()
    for ending in ("", "pay")
}
_OPTION_TYPES = {"call option": "call", "put option": "put"}
_RATING_TYPES = {"S": "short", "short-term": "short", "L": "long", "long-term": "long"}
_UNREAD = {
    "They only identify or describe": (
        "Asset Type Code", "Country Code", "CUSIP_ISIN", "Trade ID", "Transaction Code",
    ),
    "Cash flows follow the issue or start date": ("Settlement Date", "Transaction Date"),
    "3.8.3.9 prescribes the method, and starts from the current balances": (
        "Amortization Methodology Code", "Original Fees", "Original Hedge", "Original Other",
    ),
    "A notional follows its pool's factor, whatever the pool's size": (
        "Current Asset Face Amount", "Original Asset Face Amount",
    ),
}

_IDENTITY = (
    Field("instrument_id", "text", "Names the instrument. The two legs of a swap share it", required=True,
          aliases=("Instrument ID",), identifier="joins", over_time="identifies"),
    Field("instrument_type", "choice",
          "Or a class of Tables 3-62 to 3-65, in their words. Report REIT preferred stock as a bond "
          "(3.10.3.6.3), and a swaption as the two legs of the swap it starts. For futures, see futures",
          required=True, aliases=("Instrument Type Code",),
          choices=("bond", "abs", "short_term", "discount_note", "gic", "preferred", "swap", "currency_swap",
                   "cap", "floor", "swaption"),
          synonyms={"note": "bond", "mtn": "bond", "preferred stock": "preferred", "short-term": "short_term",
                    "discount note": "discount_note", "currency swap": "currency_swap",
                    "Guaranteed Investment Contract": "gic", "Guaranteed Investment Contracts": "gic",
                    "Discount Notes": "discount_note",
                    **{spelling: name for name in CLASSES for spelling in (name, name.removesuffix("s"))}},
          over_time="fixed"),
    Field("position", "choice",
          "Whether the Enterprise pays (its debt and stock, a pay leg, a short cap) or receives "
          "(an investment, a receive leg, a long cap)",
          required=True, aliases=("Position Code",), choices=("pay", "receive"),
          synonyms={"p": "pay", "short": "pay", "r": "receive", "long": "receive", "pays": "pay",
                    "receives": "receive"}, over_time="fixed"),
    Field("linked_to", "choice",
          "What a derivative hedges (3.8.1[a]5). Forecast and non-linked ones are booked with the debt. "
          "If empty, asset_id or associated_instrument_id tells it",
          choices=("debt", "investment", "mortgage", "forecast", "none"), over_time="fixed"),
    Field("leg_id", "text", "Filled at intake: a receive leg's own id, if it was filed under one",
          identifier="names", over_time="identifies"),
    Field("cpi_linked", "flag",
          "A CPI-linked instrument in a hedge relationship, reported with the payment terms of its swap, "
          "which is left out (3.8.3.6.2[f])", default=False, over_time="fixed"),
    Field("exact_representation", "flag", "N where the terms are a proxy for the contract's own",
          default=True, aliases=("Exact Representation",), over_time="unread"),
    Field("notional", "flag", "If given, must be Y for a swap, cap or floor and N for a security",
          aliases=("Notional Indicator",), over_time="unread"),
    Field("reporting_date", "date", "If given, must be the last day of the quarter",
          aliases=("Performance Date",), over_time="unread"),
    Field("enterprise", "choice", "If given, must be the filer", choices=ENTERPRISES,
          synonyms={name: code for code, name in ENTERPRISE_NAMES.items()}, aliases=("Submitting Entity",),
          over_time="unread"),
)

_AMOUNTS = (
    Field("principal_balance", "money",
          "Face or notional amount at the reporting date, or at issue if that is later. For a zero coupon "
          "leg, the amount it accretes to. Foreign amounts are in dollars at the reporting date's rate",
          required=True, minimum=0, maximum=_MAX_DOLLARS, aliases=("EOP Principal Balance",),
          over_time="balance"),
    Field("original_face", "money", "What principal factors multiply; the principal balance if empty",
          minimum=0, maximum=_MAX_DOLLARS, aliases=("Original Face",), over_time="fixed"),
    Field("principal_factor", "ratio",
          "principal_balance over original_face, which it gives if that is empty",
          minimum=0, maximum=5, aliases=("Principal Factor Amount",), over_time="unread"),
    Field("unamortized_discount", "money",
          f"Premium (positive) or discount (negative). {_DEFERRED_SIGN}. The premium paid for a long cap "
          "and the premium received for a short one are both positive, and so is a swaption's, on one leg",
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS,
          aliases=("Current Unamortized Discount",), over_time="drifts"),
    Field("unamortized_fees", "money", f"{_DEFERRED_SIGN}. Fees paid to issue debt are negative",
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Current Unamortized Fees",),
          over_time="drifts"),
    Field("unamortized_hedge", "money", f"{_DEFERRED_SIGN}. A deferred hedging loss on debt is negative",
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Current Unamortized Hedge",),
          over_time="drifts"),
    Field("unamortized_other", "money", _DEFERRED_SIGN,
          default=0.0, minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Current Unamortized Other",),
          over_time="drifts"),
    Field("original_discount", "money",
          "The premium, or the discount (negative), at issue. Used for a zero coupon swap leg only, where it "
          "is what the leg pays at maturity",
          minimum=-_MAX_DOLLARS, maximum=_MAX_DOLLARS, aliases=("Original Discount",), over_time="fixed"),
    Field("upb_scale_factor", "number", "Multiplies the principal, original face and payment amount",
          default=1.0, minimum=0.1, maximum=10, aliases=("UPB Scale Factor",), over_time="drifts"),
    Field("unamortized_scale_factor", "number", "Multiplies the deferred balances and the original discount",
          default=1.0, minimum=0.1, maximum=10, aliases=("Unamortized Balances Scale Factor",
                                                         "Unamortized Balance Scale Factor"),
          over_time="drifts"),
)

_COUPONS = (
    Field("issue_date", "date", "When interest starts. After the reporting date for a forward start",
          required=True, aliases=("Issue Date",), over_time="fixed"),
    Field("start_date", "date",
          "With an option, its first date. Otherwise the start of interest, which then replaces issue_date",
          over_time="fixed"),
    Field("first_coupon_date", "date",
          "The first payment ever, and the first index reset; one payment period after issue if empty",
          aliases=("First Coupon Date",), over_time="fixed"),
    Field("maturity_date", "date", "Empty only for perpetual preferred stock", aliases=("Maturity Date",),
          over_time="fixed"),
    Field("prerefunded_date", "date",
          "The call date of a pre-refunded bond, which matures then (3.8.3.6.2[g])", over_time="fixed"),
    Field("principal_payment_date", "date",
          "Not a schedule: without principal_factors, principal is paid at maturity (3.8.3.3[b])",
          over_time="unread"),
    Field("interest_type", "choice",
          "Caps and floors are floating; discount notes are zero; step coupons are listed in step_coupons",
          required=True, aliases=("Interest Type Code",), choices=("fixed", "floating", "step", "zero"),
          synonyms={"float": "floating", "variable": "floating", "discount": "zero", "zero coupon": "zero"},
          over_time="fixed"),
    Field("payment_frequency", "integer",
          "Months between payments; 0 for one payment at maturity. May be empty for zero coupon and "
          "short-term instruments",
          minimum=0, maximum=120, aliases=("Payment Frequency",), synonyms=_FREQUENCIES, over_time="fixed"),
    Field("day_count", "choice", "Actual/Actual and Actual/366 are read as act/365 (3.8.3.1[a]1)",
          aliases=("Day Count",), choices=("30/360", "act/360", "act/365"),
          synonyms={"actual/360": "act/360", "actual/365": "act/365", "actual/actual": "act/365",
                    "act/act": "act/365", "actual/366": "act/365", "actual/366 b": "act/365",
                    "actual/366 s": "act/365", "actual/366 e": "act/365"}, over_time="fixed"),
    Field("current_coupon", "ratio",
          "The coupon or dividend rate now in force, or for the first period of a forward start. For a cap "
          "or floor, the rate it is paying now: empty or 0 when out of the money",
          minimum=-0.1, maximum=1, aliases=("Current Coupon",), over_time="resets"),
    Field("compounding_frequency", "integer", "Months between compoundings; empty for simple interest",
          minimum=0, maximum=120, aliases=("Compounding Frequency",), synonyms=_FREQUENCIES,
          over_time="fixed"),
    Field("compounded", "flag", "If given, must be Y exactly where compounding_frequency is above zero",
          aliases=("Compound Indicator",), over_time="unread"),
    Field("payment_amount", "money",
          "Replaces every interest payment of a complex fixed-rate instrument; 0 is none",
          minimum=0, maximum=_MAX_DOLLARS, aliases=("Payment Amount",), over_time="fixed"),
)

_FLOATING = (
    Field("index", "choice",
          "The curve or series of section 3.3 that sets the coupon or the amortization. A name such as "
          "3 Month LIBOR gives index_term too",
          aliases=("Index Code",),
          choices=("treasury", "libor", "fed_funds", "agency", "enterprise", "prime", "cofi", "mortgage_30y",
                   "mortgage_15y", "mortgage_balloon_7y", "swap", "cmm", "mta", "codi", "reference_bill_1m"),
          synonyms={"cmt": "treasury", "tbill": "treasury", "fed funds": "fed_funds", "CPI": "cpi",
                    "Federal Funds": "fed_funds", "Federal Agency Cost of Funds": "agency",
                    "Enterprise Cost of Funds": "enterprise", **{series: series for series in POINTS},
                    **INDEX_NAMES}, over_time="fixed"),
    Field("index_term", "number", "The point on a curve, in months; interpolated as 3.3.1[c] says",
          minimum=0, maximum=1200, aliases=("Index Term",), over_time="fixed"),
    Field("coefficient", "number", "Coupon = coefficient x index + spread; negative for an inverse floater",
          default=1.0, minimum=-20, maximum=20, over_time="fixed"),
    Field("spread", "ratio", "Added to the index", default=0.0, minimum=-0.5, maximum=1, aliases=("Margin",),
          over_time="fixed"),
    Field("reset_frequency", "integer",
          "Months between resets; the payment frequency if empty; 0 for more often than monthly",
          minimum=0, maximum=360, aliases=("Index Reset Frequency",),
          synonyms=_FREQUENCIES | {"daily": "0", "weekly": "0"}, over_time="fixed"),
    Field("look_back", "integer", "Months before a reset at which the index is read",
          default=0, minimum=0, maximum=120, aliases=("Look-Back Period",), over_time="fixed"),
    Field("last_reset_date", "date", "After it the coupon stays as it is", aliases=("End Date",),
          over_time="fixed"),
    Field("index_cap", "ratio", "Highest index value; empty or 0 for none", minimum=0, maximum=_NO_LIMIT,
          over_time="fixed"),
    Field("index_floor", "ratio", "Lowest index value; above 1 is read as 0", minimum=-1, maximum=_NO_LIMIT,
          over_time="fixed"),
    Field("life_cap", "ratio", "Highest coupon; empty or 0 for none", minimum=0, maximum=_NO_LIMIT,
          aliases=("Life Cap Rate",), over_time="fixed"),
    Field("life_floor", "ratio", "Lowest coupon; above 1 is read as 0", minimum=-1, maximum=_NO_LIMIT,
          aliases=("Life Floor Rate",), over_time="fixed"),
    Field("periodic_adjustment", "ratio", "Largest change of the coupon at a reset; empty or 0 for no limit",
          minimum=0, maximum=_NO_LIMIT, over_time="fixed"),
    Field("strike_rate", "ratio", "Of a cap or floor; of a swaption, its fixed coupon", minimum=-0.1,
          maximum=1, over_time="fixed"),
)

# A swap gives these on either leg, or alike on both.
_CONTRACT = (
    Field("option_type", "choice",
          "A security is called by its issuer and put by its holder. A swap is called by the Enterprise and "
          "put by the counterparty. On a swaption, a call is the right to pay fixed and a put to receive it",
          choices=("call", "put", "putcall"),
          synonyms={"put/call": "putcall", "PutCall option": "putcall", **_OPTION_TYPES}, over_time="fixed"),
    Field("has_option", "flag", "If given, must be Y exactly where there is an option type",
          aliases=("Option Indicator",), over_time="unread"),
    Field("option_holder", "choice", "Who holds a swaption; it may stand in place of option_type",
          choices=("enterprise", "counterparty"), over_time="fixed"),
    Field("exercise_convention", "choice", "When the option can be exercised (3.8.3.1[a]3.a)",
          choices=("american", "european", "bermudan"),
          synonyms={"bermuda": "bermudan", "American Option": "american", "European Option": "european",
                    "Bermudan Option": "bermudan"}, over_time="fixed"),
    Field("option_start_date", "date", "The first option date; any others are listed in option_dates",
          over_time="fixed"),
    Field("expiration_date", "date", "A swaption's last option date; if empty, the last in option_dates",
          over_time="fixed"),
    Field("exercise_price", "number",
          "Par is 1; 0 is none. What a zero coupon or discount security repays on its first option date. "
          "A zero coupon swap leg pays this share of its notional, less its value at issue",
          minimum=0, maximum=2, aliases=("Call Price",), over_time="fixed"),
    Field("asset_id", "text", "The pool number or CUSIP of the MBS that a mortgage-linked notional follows",
          identifier="names", over_time="fixed"),
    Field("amortization_start_date", "date", "The end of the lock-out of an indexed amortizing instrument",
          over_time="fixed"),
    Field("rating", "text",
          "Of an investment or a derivative's counterparty: cash, or any rating of Table 3-30, split ratings "
          "as AA;A1. Empty is unrated, and loses all it is due",
          aliases=("Counterparty Credit Rating", "Credit Rating"), over_time="rated"),
    Field("instrument_rating", "text",
          "Where both are given, a security takes this rating and a derivative takes its counterparty's",
          aliases=("Instrument Credit Rating",), over_time="rated"),
    Field("rating_type", "choice", "The scale of rating: a short-term A3 is A-3, and a long-term one Moody's",
          choices=("short", "long"), synonyms=_RATING_TYPES,
          aliases=("Counterparty Credit Rating Type", "Credit Rating Type"), over_time="unread"),
    Field("instrument_rating_type", "choice", "The same for instrument_rating", choices=("short", "long"),
          synonyms=_RATING_TYPES, aliases=("Instrument Credit Rating Type",), over_time="unread"),
    Field("rating_agency", "text", "Matters only where it has the word bank, for Table 3-30's bank scales",
          aliases=("Credit Agency Code",), over_time="unread"),
    Field("counterparty_id", "text", "Swaps with one counterparty are netted, once netting is in force",
          identifier="joins", over_time="fixed"),
    Field("parent_id", "text", "The counterparty's parent", aliases=("Parent Entity ID",),
          identifier="joins", over_time="fixed"),
)

_CURRENCY = (
    Field("interest_currency", "text", "ISO code of the currency in which interest is paid", default="USD",
          aliases=("Interest Currency Code",), over_time="fixed"),
    Field("principal_currency", "text", "ISO code of the currency in which principal is paid", default="USD",
          aliases=("Principal Currency Code",), over_time="fixed"),
    Field("associated_instrument_id", "text",
          "A swap's other leg, if the legs have ids of their own; what a derivative hedges; or an "
          "instrument's hedge. Foreign currency debt and its currency swap must be linked, from either side",
          identifier="names", over_time="fixed"),
)
# fmt: on

INSTRUMENTS = ReportTable(
    "instruments",
    "Debt, nonmortgage investments, preferred stock and derivatives: a row for each, and two for a swap",
    f"{_CITATION}, Tables 3-15 and 3-66",
    (*_IDENTITY, *_AMOUNTS, *_COUPONS, *_FLOATING, *_CONTRACT, *_CURRENCY),
    key=("instrument_id", "position"),
    rules=(*INSTRUMENT_RULES, *agreement.INSTRUMENT_RULES),
    figures=agreement.INSTRUMENT_FIGURES,
    restate=restate_instruments,
    unread=_UNREAD,
)

_INSTRUMENT_ID = Field(
    "instrument_id",
    "text",
    "A row of instruments, or both legs of a swap",
    required=True,
    over_time="identifies",
)

# fmt: off
PRINCIPAL_FACTORS = ReportTable(
    "principal_factors",
    "Scheduled principal or notional amounts. Past dates are history: the reported balance governs",
    f"{_CITATION}, 3.8.3.3[b]",
    (
        _INSTRUMENT_ID,
        Field("date", "date", "Takes effect on the first coupon date on or after this one", required=True,
              aliases=("Principal Payment Date",), over_time="identifies"),
        Field("factor", "number", "The share of the original face outstanding from then on", required=True,
              minimum=0, maximum=50, aliases=("Principal Factor Amount",), over_time="fixed"),
    ),
    key=("instrument_id", "date"),
)

STEP_COUPONS = ReportTable(
    "step_coupons",
    "The rates of step coupons. Past dates are history: the current coupon governs",
    f"{_CITATION}, 3.1.2.3",
    (
        _INSTRUMENT_ID,
        Field("date", "date", "Interest runs at the new rate from this date", required=True,
              over_time="identifies"),
        Field("coupon", "ratio", "The new rate", required=True, minimum=0, maximum=1, over_time="fixed"),
    ),
    key=("instrument_id", "date"),
)

OPTION_DATES = ReportTable(
    "option_dates",
    "Option exercise schedules. Dates after the first matter to European and zero coupon options only",
    f"{_CITATION}, 3.8.3.1[a]3",
    (
        _INSTRUMENT_ID,
        Field("date", "date", "A date on which the option can be exercised", required=True,
              over_time="identifies"),
        Field("exercise_price", "number",
              "Par is 1. Used for zero coupon and discount instruments only; their accreted value if empty",
              minimum=0.001, maximum=2, aliases=("Call Price",), over_time="fixed"),
    ),
    key=("instrument_id", "date"),
)

INDEXED_AMORTIZATION = ReportTable(
    "indexed_amortization",
    "Amortization tables of indexed amortizing swaps and notes. Above the last range nothing amortizes",
    f"{_CITATION}, 3.8.3.6.2[b]",
    (
        _INSTRUMENT_ID,
        Field("index_up_to", "ratio", "The top of a range of the index, inclusive", required=True,
              minimum=-0.1, maximum=1, over_time="identifies"),
        Field("reduction", "ratio", "The share of the outstanding amount retired on a payment date",
              required=True, minimum=0, maximum=1, over_time="fixed"),
    ),
    key=("instrument_id", "index_up_to"),
)

_AS_INSTRUMENTS = {each.name: each for each in INSTRUMENTS.fields}

FUTURES = ReportTable(
    "futures",
    "Interest rate futures and options on them, a row a trade. Prices are decimals, with par at 1",
    f"{_CITATION}, 3.8.3.6.2[d], added in 2006",
    (
        Field("instrument_id", "text", "Names the trade", required=True, over_time="identifies"),
        Field("position", "choice", "Whether the Enterprise bought or sold the future, or the option",
              required=True, choices=("long", "short"), synonyms={"buy": "long", "sell": "short"},
              aliases=("Position Code",), over_time="fixed"),
        replace(_AS_INSTRUMENTS["linked_to"], description="What it hedges; booked with the debt if empty"),
        Field("notional", "money", "The face amount of all its contracts", required=True, minimum=0,
              maximum=_MAX_DOLLARS, aliases=("EOP Principal Balance",), over_time="balance"),
        Field("expiration_date", "date", "When it is settled in cash", required=True,
              aliases=("Maturity Date",), over_time="fixed"),
        replace(_AS_INSTRUMENTS["index"], required=True, description="The underlying's rate or yield"),
        Field("index_term", "number", "The point on that curve, in months; underlying_term if empty",
              minimum=0, maximum=1200, over_time="fixed"),
        Field("underlying_term", "integer", "The life of the underlying deposit or note, in months",
              required=True, minimum=1, maximum=360, over_time="fixed"),
        Field("underlying_coupon", "ratio",
              "Of a note, such as 0.06. Empty for a deposit, whose price is one less its rate",
              minimum=0, maximum=0.25, over_time="fixed"),
        Field("trade_price", "ratio", "A future's price on its trade date", minimum=0.25, maximum=2.5,
              over_time="fixed"),
        Field("option_type", "choice", "For an option on the future: the right to buy it, or to sell it",
              choices=("call", "put"), synonyms=_OPTION_TYPES, over_time="fixed"),
        Field("strike_price", "ratio", "Of an option", minimum=0.25, maximum=2.5,
              aliases=("Exercise Price",), over_time="fixed"),
        Field("unamortized_premium", "money", "Of an option, paid or received", default=0.0, minimum=0,
              maximum=_MAX_DOLLARS, aliases=("Current Unamortized Discount",), over_time="drifts"),
        Field("rating", "text",
              "Of the counterparty. Empty is cash, as for a margined contract on an exchange",
              default="cash", aliases=("Counterparty Credit Rating", "Credit Rating"), over_time="rated"),
        replace(_AS_INSTRUMENTS["upb_scale_factor"], description="Multiplies the notional"),
        replace(_AS_INSTRUMENTS["unamortized_scale_factor"], description="Multiplies the premium"),
    ),
    key=("instrument_id",),
    rules=FUTURES_RULES,
    restate=restate_futures,
)
# fmt: on

TABLES = (INSTRUMENTS, PRINCIPAL_FACTORS, STEP_COUPONS, OPTION_DATES, INDEXED_AMORTIZATION, FUTURES)
