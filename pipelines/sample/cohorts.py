"""Cohorts of like loans. A tape repeats each, with small differences, so that it falls into few groups."""

import numpy as np
import pandas as pd

from pipelines.core.geography import DIVISION_BY_STATE
from pipelines.sample import mortgages
from pipelines.sample.filer import Filer
from pipelines.sample.randomness import draw, shares
from stress.flows import Integers

_LTV_SHARES = {0.50: 20, 0.66: 16, 0.735: 14, 0.80: 29, 0.88: 11, 0.95: 8, 0.97: 2, 1.03: 0.8}
_SIZE_SHARES = {0.33: 6, 0.52: 14, 0.68: 14, 0.88: 24, 1.12: 18, 1.37: 11, 1.85: 13}
_DIVISIONS = pd.factorize(pd.Series([DIVISION_BY_STATE.get(state, "") for state in mortgages.STATES]))[0]

_SINGLE_FAMILY_SHARE_OF_GROUPS = 0.95
_TAPE_LOANS_A_MULTIFAMILY_LOAN = 1000
_FEWEST_MULTIFAMILY_LOANS = 100
_DRAWS_A_GROUP = (2, 8, 32)


def cohorts_of(filer: Filer) -> pd.DataFrame:
    """A row a cohort: the tape's fields for its typical loan, and `loans`, how many it has."""
    multifamily = _multifamily(filer)
    single_family = _single_family(filer, filer.size.tape_loans - len(multifamily))
    cohorts = pd.concat([single_family, multifamily], ignore_index=True)
    return _with_servicing(_with_weights(cohorts, filer), filer)


def _single_family(filer: Filer, loans: int) -> pd.DataFrame:
    drawn = _distinct_draws(filer, round(filer.size.loan_groups * _SINGLE_FAMILY_SHARE_OF_GROUPS))
    cohorts = mortgages.SINGLE_FAMILY.iloc[drawn.pop("kind")].reset_index(drop=True).join(drawn)
    cohorts = mortgages.with_current_terms(cohorts, filer.history)
    factor = mortgages.balance_factor(cohorts)
    years = filer.dates(-cohorts["age"]).astype("datetime64[Y]").astype(int) + 1970
    places = cohorts["state"].to_numpy()
    return cohorts.assign(
        business="single_family",
        state=mortgages.STATES[places],
        upb_orig=mortgages.LoanSizes(filer).amounts(years, places, cohorts["size"].to_numpy()),
        balance_factor=factor,
        payment_factor=factor
        * mortgages.level_payment(cohorts["rate"], cohorts["amortizing_term"] - cohorts["age"]),
        loans=1 + _apportion(loans - len(cohorts), cohorts["draws"].to_numpy()),
    )


def _distinct_draws(filer: Filer, wanted: int) -> pd.DataFrame:
    """Draw loans until `wanted` sets of classes have come up. The first of each stands for its `draws`."""
    for multiple in _DRAWS_A_GROUP:
        drawn = _draw_loans(filer, wanted * multiple)
        classes = drawn[["kind", "sold", "ltv_orig", "size"]].assign(
            years=np.maximum(drawn["age"] - 1, 0) // 12,
            points=np.floor(drawn["rate_orig"] * 100 + 1e-6),
            division=_DIVISIONS[drawn["state"]],
        )
        numbers = classes.groupby(list(classes), sort=False).ngroup().to_numpy()
        if numbers.max() >= wanted:
            numbers = numbers[: np.argmax(numbers == wanted)]
            break
    _, first, draws = np.unique(numbers, return_index=True, return_counts=True)
    return drawn.iloc[first].reset_index(drop=True).assign(draws=draws)


def _draw_loans(filer: Filer, count: int) -> pd.DataFrame:
    random, products = filer.random("cohorts"), mortgages.SINGLE_FAMILY
    kind, age = mortgages.draw_products(random, products, mortgages.surviving_vintages(filer.history), count)
    appetite = filer.profile.high_ltv_appetite
    ltv = draw(
        random, {ltv: share * (appetite if ltv > 0.8 else 1) for ltv, share in _LTV_SHARES.items()}, count
    )
    return pd.DataFrame(
        {
            "kind": kind,
            "age": age,
            "sold": random.random(count) < 0.75,  # the weights then set each portfolio's dollars
            "ltv_orig": np.where(products["government"].to_numpy()[kind], 0.97, ltv),
            "size": draw(random, _SIZE_SHARES, count),
            "state": random.choice(len(mortgages.STATES), count, p=mortgages.STATE_SHARES),
            "rate_orig": mortgages.note_rates(
                random, filer.history, products["premium"].to_numpy()[kind], age
            ),
        }
    )


def _apportion(total: int, weights: Integers) -> Integers:
    return np.diff(np.round(total * np.cumsum(shares(weights))), prepend=0).astype(np.int64)


def _multifamily(filer: Filer) -> pd.DataFrame:
    random, products = filer.random("multifamily"), mortgages.MULTIFAMILY
    count = max(filer.size.tape_loans // _TAPE_LOANS_A_MULTIFAMILY_LOAN, _FEWEST_MULTIFAMILY_LOANS)
    vintages = shares(0.98 ** np.arange(mortgages.OLDEST))
    kind, age = mortgages.draw_products(random, products, vintages, count)
    loans = products.iloc[kind].reset_index(drop=True).assign(age=age)
    loans["rate_orig"] = mortgages.note_rates(random, filer.history, loans["premium"].to_numpy(), age)
    loans = mortgages.with_current_terms(loans, filer.history)
    interest_only = np.where(
        loans["index"].isna() & (random.random(count) < 0.15), np.maximum(24 - age, 0), 0
    )
    factor = np.where(interest_only > 0, 1, mortgages.balance_factor(loans))
    level = factor * mortgages.level_payment(loans["rate"], loans["amortizing_term"] - age)
    first_new_book_year = {"FNM": 1988, "FHLM": 1993}[filer.enterprise]  # Table 3-4
    return loans.assign(
        business="multifamily",
        sold=np.arange(count) % 2 == 0,
        upb_orig=np.round(random.lognormal(15.2, 0.5, count), -4),
        ltv_orig=np.round(random.uniform(0.55, 0.8, count), 2),
        balance_factor=factor,
        payment_factor=np.where(interest_only > 0, loans["rate"] / 12, level),
        interest_only_months=interest_only,
        new_book=pd.array(filer.dates(-age) >= np.datetime64(str(first_new_book_year)), dtype="boolean"),
        ratio_updated=pd.array(random.random(count) < 0.9, dtype="boolean"),
        dcr=np.round(random.lognormal(0.4, 0.16, count), 2),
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
    random, count, sold = filer.random("servicing"), len(cohorts), cohorts["sold"]
    pooled = sold & (cohorts["business"] == "single_family")
    repurchased = (filer.profile.fraction_repurchased * random.uniform(0.6, 1.4, count)).round(3) * pooled
    premium = random.normal(0.002, 0.004, count)
    return cohorts.assign(
        guarantee_fee=(filer.profile.guarantee_fee * random.uniform(0.8, 1.2, count)).round(5) * sold,
        servicing_fee=np.where(cohorts["index"].notna() | cohorts["government"], 0.00375, 0.0025),
        float_days_scheduled=7.0 * sold,
        float_days_prepaid=draw(random, {7.0: 1, 21.0: 2, 30.0: 1}, count) * sold,
        fraction_repurchased=repurchased,
        # Shares of the balance. Sold loans carry deferred guarantee fees.
        premium=np.where(sold, -0.0004, premium),
        security_premium=premium * repurchased,
    )
