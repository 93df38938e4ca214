"""The classes of instrument, and what a row of each must hold."""

from functools import partial

import pandas as pd

from pipelines.core.quality.rows import row_faults
from pipelines.core.readers.row_rules import advisory, blocking, required_when
from pipelines.filings.rbc_report.ratings import rating_rule
from stress.scenario import CURVES

RATE_SWAPS = ("swap", "swaption")
SWAPS = (*RATE_SWAPS, "currency_swap")
CAPS_AND_FLOORS = ("cap", "floor")
DERIVATIVES = (*SWAPS, *CAPS_AND_FLOORS)
DEFERRED_BALANCES = ["unamortized_discount", "unamortized_fees", "unamortized_hedge", "unamortized_other"]
NOT_MODELLED = "section 3.8 cannot model it: report it under the alternative modeling treatments of 3.9"

_ZERO_LEG = "instrument_type = 'swap' AND interest_type = 'zero'"
_CURRENCIES = ("interest_currency", "principal_currency")
_INTEREST_TYPES = {
    "abs": ("fixed", "floating"),
    "short_term": ("fixed",),
    "discount_note": ("zero",),
    "preferred": ("fixed", "floating", "step"),
    "currency_swap": ("fixed", "floating", "step"),
    "cap": ("floating",),
    "floor": ("floating",),
    "swaption": ("fixed", "floating"),
}

# fmt: off
INSTRUMENT_RULES = (
    *(blocking("3.8-11", "interest_type", f"instrument_type = '{kind}' AND interest_type NOT IN {types}",
               f"must be {' or '.join(types)} where the type is {kind}; otherwise {NOT_MODELLED}")
      for kind, types in _INTEREST_TYPES.items()),
    *required_when("3.8-12", f"instrument_type IN {CAPS_AND_FLOORS}", "strike_rate",
        message="a cap or floor needs its strike rate"),
    blocking("3.8-13", "option_type", f"instrument_type IN {CAPS_AND_FLOORS} AND option_type IS NOT NULL",
             f"an option on a cap or floor: {NOT_MODELLED}"),
    blocking("3.8-14", "position", "instrument_type = 'abs' AND position = 'pay'",
             "an ABS is an investment: write receive"),
    blocking("3.8-15", "notional", f"instrument_type NOT IN {DERIVATIVES} AND notional",
             "must be N: a security repays its principal"),
    blocking("3.8-15", "notional", "instrument_type IN ('swap', 'swaption', 'cap', 'floor') AND NOT notional",
             "must be Y: the amount of a swap, cap or floor never changes hands"),
    blocking("3.8-16", "linked_to", f"instrument_type NOT IN {DERIVATIVES} AND linked_to IS NOT NULL",
             "applies to derivatives only"),
    blocking("3.8-16", "asset_id", f"instrument_type NOT IN {DERIVATIVES} AND asset_id IS NOT NULL",
             "applies to derivatives only"),
    *required_when("3.8-17", "(instrument_type = 'preferred' AND payment_frequency > 0) IS NOT TRUE",
        "maturity_date", message="only preferred stock with dividends is perpetual"),
    blocking("3.8-18", "maturity_date", "maturity_date <= issue_date", "must be after the issue date"),
    blocking("3.8-18", "first_coupon_date", "first_coupon_date <= issue_date",
             "must be after the issue date"),
    blocking("3.8-19", "first_coupon_date", "first_coupon_date > maturity_date",
             "must not be after the maturity date"),
    *required_when("3.8-20", "NOT (interest_type = 'zero' OR instrument_type = 'short_term')",
        "payment_frequency", message="is needed for an instrument that bears interest"),
    *required_when("3.8-20", "interest_type <> 'zero'", "day_count",
        message="is needed for an instrument that bears interest"),
    *required_when("3.8-20", f"interest_type <> 'zero' AND NOT instrument_type IN {CAPS_AND_FLOORS}",
        "current_coupon", message="is needed for an instrument that bears interest"),
    blocking("3.8-21", "payment_frequency",
             "(interest_type = 'zero' OR instrument_type = 'short_term') AND payment_frequency > 0",
             "this class pays only at maturity: write 0"),
    blocking("3.8-22", "current_coupon", "interest_type = 'zero' AND current_coupon <> 0",
             "a zero coupon instrument has no coupon"),
    blocking("3.8-23", "current_coupon", "instrument_type NOT IN ('swap', 'swaption') AND current_coupon < 0",
             "only a swap leg can have a negative coupon"),
    blocking("3.8-24", "payment_amount", "interest_type <> 'fixed' AND payment_amount IS NOT NULL",
             "needs a fixed coupon"),
    blocking("3.8-25", "compounded", "compounded <> (coalesce(compounding_frequency, 0) > 0)",
             "must be Y exactly where compounding_frequency is above zero"),
    *required_when("3.8-26", "interest_type = 'floating'", "index",
        message="a floating rate needs its index"),
    *required_when("3.8-27", f"index IN {tuple(CURVES)}", "index_term", message="is needed for this index"),
    blocking("3.8-28", "index_floor", "index_cap > 0 AND index_floor <= 1 AND index_floor > index_cap",
             "is above index_cap"),
    blocking("3.8-28", "life_floor", "life_cap > 0 AND life_floor <= 1 AND life_floor > life_cap",
             "is above life_cap"),
    blocking("3.8-29", "principal_balance", "principal_balance * upb_scale_factor = 0",
             "must be above zero: leave out what has been repaid"),
    blocking("3.8-30", "original_face", "original_face = 0", "must be above zero, or empty"),
    blocking("3.8-31", "unamortized_discount",
             f"instrument_type NOT IN {DERIVATIVES} AND principal_balance * upb_scale_factor > 0 AND "
             "greatest(abs(unamortized_discount + unamortized_fees + unamortized_hedge + "
             "unamortized_other), abs(unamortized_discount)) * unamortized_scale_factor >= "
             "principal_balance * upb_scale_factor",
             "alone and with the other deferred balances, it must be smaller than the principal balance"),
    *required_when("3.8-32", f"{_ZERO_LEG}", "original_discount", message="a zero coupon swap leg needs it"),
    blocking("3.8-33", "original_discount",
             f"{_ZERO_LEG} AND -original_discount * unamortized_scale_factor >= principal_balance * "
             "upb_scale_factor", "exceeds the notional amount"),
    blocking("3.8-34", "unamortized_discount",
             f"{_ZERO_LEG} AND (unamortized_discount > 0 OR unamortized_discount < original_discount)",
             "on a zero coupon swap leg it must lie between original_discount and zero"),
    *(blocking("3.8-35", name, f"NOT regexp_full_match({name}, '[A-Za-z]{{3}}')",
               "must be a three-letter currency code, such as USD or JPY") for name in _CURRENCIES),
    *(blocking("3.8-36", name,
               f"regexp_full_match({name}, '[A-Za-z]{{3}}') AND upper({name}) <> 'USD' "
               f"AND NOT (position = 'pay' AND instrument_type NOT IN {(*DERIVATIVES, 'preferred')}) "
               "AND NOT (instrument_type = 'currency_swap' AND position = 'receive')",
               f"only debt and a currency swap's receive leg can be in another currency; {NOT_MODELLED}")
      for name in _CURRENCIES),
    blocking("3.8-37", "principal_currency",
             "(instrument_type = 'currency_swap' AND position = 'receive') AND NOT "
             "(upper(interest_currency) <> 'USD' OR upper(principal_currency) <> 'USD')",
             "a currency swap receives a foreign currency"),
    blocking("3.8-85", "option_holder", "instrument_type <> 'swaption' AND option_holder IS NOT NULL",
             "applies to swaptions only"),
    blocking("3.8-85", "expiration_date", "instrument_type <> 'swaption' AND expiration_date IS NOT NULL",
             "applies to swaptions only"),
    blocking("3.8-86", "payment_amount", "instrument_type = 'swaption' AND payment_amount IS NOT NULL",
             "a swaption is tested on its coupon: leave this empty"),
    blocking("3.8-87", "index", "index = 'cpi'",
             "the stress test projects no price index: report a hedged instrument with its swap's payment "
             "terms and cpi_linked Y (3.8.3.6.2[f]), and an unhedged one in alternative_items"),
    blocking("3.8-88", "prerefunded_date",
             "prerefunded_date IS NOT NULL AND NOT (instrument_type = 'bond' AND position = 'receive')",
             "applies only to a bond that the Enterprise holds"),
    blocking("3.8-89", "prerefunded_date",
             "prerefunded_date > maturity_date OR prerefunded_date <= issue_date",
             "must lie between the issue date and the maturity date"),
    rating_rule("rating"),
    rating_rule("instrument_rating"),
    advisory("3.8-01", "exposure_rating", "exposure_rating IS NULL",
             "No rating is given, so all that the instrument is due to receive is lost; give the rating, "
             "or cash for a Government security"),
    advisory("3.8-02", "current_coupon", "current_coupon > 0.25",
             "The coupon is above 25%; rates are decimals, so half a percent is 0.005"),
    advisory("3.8-03", "spread", "spread NOT BETWEEN -0.05 AND 0.25",
             "The spread is unusually wide; spreads are decimals, so 15 basis points is 0.0015"),
    advisory("3.8-04", "limit_in_percent", "limit_in_percent IS NOT NULL",
             "A cap, floor or periodic adjustment looks like a percentage; above 1 it limits nothing, so "
             "write 7% as 0.07"),
    advisory("3.8-05", "notional_ratio", "notional_ratio > 1.001",
             "The two legs of this swap have different notional amounts; the difference counts as debt in "
             "the debt-mix rule"),
    advisory("3.8-06", "largest_scaling", "largest_scaling > 0.1",
             "A scale factor is more than 10% from 1, which is more than timing differences usually "
             "explain"),
    advisory("3.8-07", "exact_representation", "NOT exact_representation",
             "The instrument is reported by a proxy, which the Director may replace with another treatment "
             "(3.8.3.6.2[d])"),
    advisory("3.8-08", "unused_term", "unused_term IS NOT NULL",
             "This field is filled in but has no effect on the row; check its interest type, instrument "
             "type, option type and amortization table"),
    advisory("3.8-09", "unhedged_coupon", "unhedged_coupon NOT BETWEEN -0.0001 AND 0.0001",
             "The hedged debt's coupon differs by this much from what the currency swap receives; only the "
             "swap's pay leg is modelled, so the difference is not"),
    advisory("3.8-10", "taken_as_written", "taken_as_written IS NOT NULL",
             "A call is the right to pay fixed and a put to receive it, so the counterparty holds this "
             "swaption; confirm that in option_holder"),
    advisory("3.8-90", "no_lock_out", "no_lock_out IS NOT NULL",
             "Start Date is read as the first option date, so the option can be exercised from issue; if "
             "it is the start of interest, list the option's dates in option_dates"),
    advisory("3.8-91", "price_under_issue", "price_under_issue IS NOT NULL",
             "This exercise price is below the zero coupon leg's value at issue, so on cancellation the "
             "leg pays backwards"),
    advisory("3.8-92", "price_far_from_value", "price_far_from_value IS NOT NULL",
             "This exercise price is over 0.2 of face from the zero coupon's accreted value on that date, "
             "and the difference is a gain or loss on exercise; leave it empty for the accreted value"),
)

FUTURES_RULES = (
    blocking("FUT-15", "index", "index = 'cpi'",
             "the stress test projects no price index: report it in alternative_items"),
    *required_when("FUT-11", "option_type IS NULL", "trade_price",
        message="a future needs its price on the trade date"),
    blocking("FUT-12", "strike_price", "(option_type IS NULL) <> (strike_price IS NULL)",
             "must be given exactly where option_type is"),
    blocking("FUT-13", "unamortized_premium", "option_type IS NULL AND unamortized_premium > 0",
             "only an option has a premium"),
    blocking("FUT-14", "underlying_term", "underlying_coupon IS NOT NULL AND underlying_term % 6 <> 0",
             "a note pays each six months, so its term must be a multiple of 6"),
    *required_when("FUT-16", "underlying_term > 12", "underlying_coupon",
        message="an underlying of more than a year is a note, and needs its coupon"),
    rating_rule("rating"),
)
# fmt: on

instrument_faults = partial(row_faults, INSTRUMENT_RULES)  # a released name


def is_foreign(rows: pd.DataFrame, part: str) -> pd.Series:
    """Whether the "interest" or the "principal" is paid in another currency."""
    return rows[f"{part}_currency"].str.upper() != "USD"


def has_foreign_part(rows: pd.DataFrame) -> pd.Series:
    return is_foreign(rows, "interest") | is_foreign(rows, "principal")
