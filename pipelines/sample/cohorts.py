"""Cohorts of like loans. A tape repeats each, with small differences, so that it falls into few groups.

A cohort is known by `number`, that of its first loan. All that is drawn for it follows from that number.
"""

import numpy as np
import pandas as pd

from pipelines.sample import mortgages
from pipelines.sample.filer import Filer

_LTV_SHARES = {0.50: 20, 0.66: 16, 0.735: 14, 0.80: 29, 0.88: 11, 0.95: 8, 0.97: 2, 1.03: 0.8}
_SIZE_SHARES = {0.33: 6, 0.52: 14, 0.68: 14, 0.88: 24, 1.12: 18, 1.37: 11, 1.85: 13}

_SINGLE_FAMILY_SHARE_OF_GROUPS = 0.95
_TAPE_LOANS_A_MULTIFAMILY_LOAN = 1000
_FEWEST_MULTIFAMILY_LOANS = 100
# The more cohorts there are, the more of them share a group: two to each, at this many groups.
_GROUPS_AT_TWO_COHORTS = 19_000


def cohorts_of(filer: Filer) -> pd.DataFrame:
    """A row a cohort: the tape's fields for its typical loan, and `loans`, how many it has."""
    multifamily = max(filer.size.tape_loans // _TAPE_LOANS_A_MULTIFAMILY_LOAN, _FEWEST_MULTIFAMILY_LOANS)
    businesses = [
        _single_family(filer, filer.size.tape_loans - multifamily),
        _multifamily(filer, multifamily),
    ]
    cohorts = pd.concat(businesses).query("remaining_term > 0").reset_index(drop=True)
    return _with_servicing(_with_weights(cohorts, filer), filer)


def _single_family(filer: Filer, loans: int) -> pd.DataFrame:
    groups = filer.size.loan_groups * _SINGLE_FAMILY_SHARE_OF_GROUPS
    each = max(round(loans / groups / (1 + groups / _GROUPS_AT_TWO_COHORTS)), 1)
    outstanding = mortgages.vintages(filer, "single_family", loans)
    age, rank = mortgages.ranks(-(-outstanding // each))
    number = mortgages.loan_numbers(filer, "single_family", age, rank * each)
    lots = filer.lots("cohorts", number)
    cohorts = mortgages.originated(lots, filer.history, mortgages.SINGLE_FAMILY, age)
    appetite = filer.profile.high_ltv_appetite
    ltv = lots.pick(
        "ltv", {ltv: share * (appetite if ltv > 0.8 else 1) for ltv, share in _LTV_SHARES.items()}
    )
    factor = mortgages.balance_factor(cohorts)
    years = 1970 + (filer.month - age) // 12
    places = lots.place("state", mortgages.STATE_SHARES)
    return cohorts.assign(
        number=number,
        business="single_family",
        sold=lots.uniform("sold") < 0.75,  # the weights then set each portfolio's dollars
        ltv_orig=np.where(cohorts["government"], 0.97, ltv),
        state=pd.array(mortgages.STATES, dtype="str")[places],
        upb_orig=mortgages.LoanSizes(filer).amounts(years, places, lots.pick("size", _SIZE_SHARES)),
        balance_factor=factor,
        payment_factor=factor
        * mortgages.level_payment(cohorts["rate"], (cohorts["amortizing_term"] - age).clip(lower=1)),
        loans=np.minimum(outstanding[age] - rank * each, each),
    )


def _multifamily(filer: Filer, count: int) -> pd.DataFrame:
    age, rank = mortgages.ranks(mortgages.vintages(filer, "multifamily", count))
    number = mortgages.loan_numbers(filer, "multifamily", age, rank)
    lots = filer.lots("cohorts", number)
    loans = mortgages.originated(lots, filer.history, mortgages.MULTIFAMILY, age)
    interest_only = np.where(
        loans["index"].isna() & (lots.uniform("interest only") < 0.15), np.maximum(24 - age, 0), 0
    )
    factor = np.where(interest_only > 0, 1, mortgages.balance_factor(loans))
    level = factor * mortgages.level_payment(loans["rate"], loans["amortizing_term"] - age)
    first_new_book_year = {"FNM": 1988, "FHLM": 1993}[filer.enterprise]  # Table 3-4
    return loans.assign(
        number=number,
        business="multifamily",
        sold=(filer.month - age + rank) % 2 == 0,
        upb_orig=np.round(np.exp(lots.bell("size", 15.2, 0.3)), -4),
        ltv_orig=np.round(lots.uniform("ltv", 0.55, 0.8), 2),
        balance_factor=factor,
        payment_factor=np.where(interest_only > 0, loans["rate"] / 12, level),
        interest_only_months=interest_only,
        new_book=pd.array(filer.dates(-age) >= np.datetime64(str(first_new_book_year)), dtype="boolean"),
        ratio_updated=pd.array(lots.uniform("updated") < 0.9, dtype="boolean"),
        dcr=np.round(np.exp(lots.bell("dcr", 0.4, 0.16)), 2),
        prepayment_penalty_end=np.maximum(np.minimum(loans["maturity"], 120) - 6 - age, 0),
        loans=1,
    )


def _with_weights(cohorts: pd.DataFrame, filer: Filer) -> pd.DataFrame:
    """One weight for each business and portfolio brings the tape up to the Enterprise's size."""
    portfolio = cohorts["sold"].map({True: "sold", False: "retained"})
    book = cohorts["business"] + "_" + portfolio
    on_tape = cohorts["loans"] * cohorts["upb_orig"] * cohorts["balance_factor"]
    weight = (book.map(filer.holding) / on_tape.groupby(book).transform("sum")).round(2)
    return cohorts.assign(portfolio=portfolio, weight=weight, total_upb=on_tape * weight)


def _with_servicing(cohorts: pd.DataFrame, filer: Filer) -> pd.DataFrame:
    lots, sold = filer.lots("cohorts", cohorts["number"]), cohorts["sold"]
    pooled = sold & (cohorts["business"] == "single_family")
    repurchased = (filer.profile.fraction_repurchased * lots.uniform("repurchased", 0.6, 1.4)).round(
        3
    ) * pooled
    premium = lots.bell("premium", 0.002, 0.004)
    return cohorts.assign(
        guarantee_fee=(filer.profile.guarantee_fee * lots.uniform("fee", 0.8, 1.2)).round(5) * sold,
        servicing_fee=np.where(cohorts["index"].notna() | cohorts["government"], 0.00375, 0.0025),
        float_days_scheduled=7.0 * sold,
        float_days_prepaid=lots.pick("float", {7.0: 1, 21.0: 2, 30.0: 1}) * sold,
        fraction_repurchased=repurchased,
        # Shares of the balance. Sold loans carry deferred guarantee fees.
        premium=np.where(sold, -0.0004, premium),
        security_premium=premium * repurchased,
    )
