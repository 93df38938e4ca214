"""Each leg's part in the short-term and total debt of the debt-mix rule (3.10.3.1[b]3.c)."""

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import Account, Contract, DatedValue, Kind, Leg
from stress.nonmortgage.dates import date_in, month_of
from stress.nonmortgage.interest import reset_after
from stress.nonmortgage.options import has_option, option_date_after
from stress.nonmortgage.state import Assumptions, Line
from stress.records import Records


@inlined
def counts_as_debt(contract: Contract) -> bool:
    """Debt and every swap do; preferred stock, investments, caps and floors do not."""
    return contract.account == Account.DEBT or contract.kind == Kind.SWAP


@kernel
def classify_debt(
    contract: Contract,
    leg: Leg,
    option_dates: Records[DatedValue],
    assumptions: Assumptions,
    end: int,
    months: Floats,
) -> None:
    """PB of every month, in TDO, and in NSDO too if the leg matures or reprices within a year."""
    month_zero = month_of(assumptions.today)
    first = max(month_of(leg.issue) - month_zero + 1, 0)
    if assumptions.mix_counts_latest_issues and leg.issue <= assumptions.today:
        first = 0
    repricing = 0  # MNR
    for month in range(first, min(month_of(end) - month_zero, MONTHS + 1)):
        if repricing <= month:
            month_end = date_in(month_zero + month, 31)
            reset = reset_after(leg, month_end)
            if assumptions.mix_counts_options and has_option(contract, leg):
                reset = min(reset, option_date_after(contract, leg, option_dates, month_end))
            repricing = month_of(min(reset, leg.maturity)) - month_zero
        months[Line.NEXT_REPRICING, month] = repricing
        months[Line.TOTAL_DEBT, month] = months[Line.BALANCE, month]
        if repricing <= month + assumptions.short_term_months:
            months[Line.SHORT_TERM_DEBT, month] = months[Line.BALANCE, month]
