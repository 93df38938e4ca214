"""Section 3.6 in plain NumPy, vectorised across loan groups: the baseline that the kernels are timed against.

It follows the rule's formulas literally and shares no arithmetic with the engine, so the tests also use it
as a second implementation. Arrays are [month, group]. Groups are batched by business, rate type and term,
so that no batch does work that it does not need.
"""

from collections.abc import Iterator
from types import SimpleNamespace as Columns

import numpy as np
from scipy.special import expit, ndtr

from stress.counterparty import haircuts
from stress.flows import Floats, Integers
from stress.rule import Rule
from stress.scenario import SERIES_ROW, ZERO, Scenario
from stress.whole_loans.book import LoanBook, Product

BATCH = 2000
NUDGE = 1e-10  # keeps a value that is on a class boundary there


def total_flows(book: LoanBook, scenario: Scenario, rule: Rule) -> Floats:
    """[retained or sold, the ten amounts of `cash_flows.csv`, month 1 to 120]."""
    totals = np.zeros((2, 10, 120))
    for rows, flows in batches(book, scenario, rule):
        sold = book.groups["sold"][rows]
        totals += np.moveaxis(flows @ np.stack([~sold, sold], axis=1).astype(float), 2, 0)
    return totals


def batches(book: LoanBook, scenario: Scenario, rule: Rule) -> Iterator[tuple[Integers, Floats]]:
    """Rows of the book, and their flows as [amount, month, group]."""
    kinds = 2 * book.groups["multifamily"] + (book.groups["index"] >= 0)
    by_term = np.argsort(book.groups["remaining_term"])
    for kind in np.unique(kinds):
        alike = by_term[kinds[by_term] == kind]
        for rows in np.array_split(alike, -(-len(alike) // BATCH)):
            counts = book.offsets[rows + 1] - book.offsets[rows]
            owner = np.repeat(np.arange(len(rows)), counts)
            held = np.arange(len(owner)) + (book.offsets[rows] - np.cumsum(counts) + counts)[owner]
            covers = _columns(book.combinations[held], owner=owner)
            yield (
                rows,
                _project(_columns(book.groups[rows], adjustable=kind % 2 == 1), covers, scenario, rule),
            )


def _columns(records: np.ndarray, **more: object) -> Columns:
    return Columns(**{name: records[name].copy() for name in records.dtype.names}, **more)


def _project(g: Columns, covers: Columns, scenario: Scenario, rule: Rule) -> Floats:
    unspecified = np.isin(g.product, [Product.SECOND_LIEN, Product.OTHER])
    g.balloon = np.isin(g.product, [product for product in Product if "BALLOON" in product.name])
    g.balloon |= g.interest_only_months >= g.remaining_term
    g.balloon |= unspecified & (g.amortizing_term - g.age > g.remaining_term)
    rate, payment, upb = _schedule(g, scenario)
    if g.multifamily[0]:
        ltv, (mdr, mpr) = None, _multifamily(g, payment, scenario, rule)
    else:
        ltv, mdr, mpr = _single_family(g, rate, upb, scenario, rule)
    performing = np.ones_like(upb)
    performing[1:121], performing[121:] = 1 - mdr - mpr, 1 - mdr[-1] - mpr[-1]
    np.cumprod(performing, axis=0, out=performing)
    pupb = upb * performing
    opening, principal, prepaying = upb[:120], upb[:120] - upb[1:121], performing[:120] * mpr
    live = np.arange(1, 121)[:, None] <= g.remaining_term
    opening, principal, paying = opening * live, principal * live, performing[1:121] + prepaying
    defaulted = opening * performing[:120] * mdr
    loss = defaulted * _severity(
        g, covers, Columns(rate=rate[1:121], upb=upb[1:121], ltv=ltv, defaulted=defaulted), scenario, rule
    )
    matured = np.flatnonzero(g.remaining_term <= 120)
    loss[g.remaining_term[matured] - 1, matured] += pupb[g.remaining_term[matured], matured]
    pupb[g.remaining_term, np.arange(len(g.upb))] = 0

    net_yield = rate[1:121] - g.servicing_fee
    scheduled, prepaid = np.maximum(principal, 0) * paying, upb[1:121] * prepaying
    interest = (opening * net_yield / 12 + np.minimum(principal, 0)) * performing[:120]
    fee = opening * (g.sold * g.guarantee_fee / 12) * paying
    days = g.float_days_prepaid
    shortfall = (
        opening
        * prepaying
        * (net_yield - g.guarantee_fee)
        * np.select([days >= 30, days >= 15], [1 / 12, 1 / 24])
    )
    held = (scheduled + interest - fee) * (g.float_days_scheduled / 365) + prepaid * (days / 365)
    floated = (held * scenario.rate("fed_funds_1w")[1:, None] - shortfall) * (
        g.sold * (1 - g.fraction_repurchased)
    )
    coupon = g.rate - g.servicing_fee
    loans = _level_yield(pupb, 1.0, coupon, g.unamortized_balance)
    securities = _level_yield(
        pupb, g.fraction_repurchased, coupon - g.guarantee_fee, g.sold * g.security_unamortized_balance
    )
    return np.stack(
        [scheduled, prepaid, defaulted, loss, pupb[1:121], interest, fee, floated, loans, securities]
    )


def _schedule(g: Columns, scenario: Scenario) -> tuple[Floats, Floats, Floats]:
    months = max(g.remaining_term.max(), 120)
    rate, payment, upb = (np.tile(start, (months + 1, 1)) for start in (g.rate, g.payment, g.upb))
    together = (g.payment_reset_period == 0) | (g.payment_reset_period == g.rate_reset_period)
    for m in range(1, months + 1):
        n, opening, due = g.age + m - 1, upb[m - 1], payment[m - 1].copy()
        reset = (g.interest_only_months > 0) & (m == g.interest_only_months + 1)
        if g.adjustable:
            since = n - g.initial_rate_period
            new_rate = (since >= 0) & (
                (since == 0) | (np.where(together, since, n) % g.rate_reset_period == 0)
            )
            reset |= np.where(together, new_rate, n % np.maximum(g.payment_reset_period, 1) == 0)
            rate[m] = rate[m - 1]
            if m <= 120:
                wanted = scenario.rates[g.index, ZERO + m - 1 - g.lookback] + g.margin
                wanted = np.clip(wanted, rate[m] - g.rate_reset_limit, rate[m] + g.rate_reset_limit)
                rate[m, new_rate] = np.clip(wanted, g.rate_min, g.rate_max)[new_rate]
        owed = opening * (1 + rate[m] / 12)
        if (rows := np.flatnonzero(reset)).size:
            free = _free_payment(g, rows, m, opening, rate[m])
            period, limit = g.unlimited_payment_reset_period[rows], g.payment_reset_limit[rows]
            unlimited = np.isinf(limit) | (m <= g.interest_only_months[rows])
            unlimited |= (period > 0) & (n[rows] % np.maximum(period, 1) == 0)
            room = due[rows] * np.where(unlimited, 0, limit)
            due[rows] = np.where(unlimited, free, np.clip(free, due[rows] - room, due[rows] + room))
        if g.adjustable and (rows := np.flatnonzero(owed - due > g.upb_orig * g.neg_am_cap)).size:
            due[rows] = _free_payment(g, rows, m, opening, rate[m])
        ended = (m > g.remaining_term) | (g.balloon & (m == g.remaining_term))
        payment[m], upb[m] = due, np.where(ended, 0, np.maximum(owed - due, 0))
    return rate, payment, upb


def _free_payment(g: Columns, rows: Integers, m: int, upb: Floats, rate: Floats) -> Floats:
    monthly, left = rate[rows] / 12, np.maximum(g.amortizing_term[rows] - g.age[rows] - m + 1, 1)
    level = np.divide(monthly, 1 - (1 + monthly) ** -left, out=1 / left, where=monthly != 0)
    return upb[rows] * np.where(m <= g.interest_only_months[rows], monthly, level)


def _single_family(
    g: Columns, rate: Floats, upb: Floats, scenario: Scenario, rule: Rule
) -> tuple[Floats, ...]:
    arm = np.isin(g.product, [Product.ARM, Product.STEP_ARM])
    fixed = [g.product == product for product in (Product.FRM30, Product.FRM15, Product.FRM20)]
    product = np.select([arm, g.government, *fixed], [1, 5, 0, 3, 4], 2)
    column = 2 * np.minimum(product, 2)

    def bounds(name: str) -> Floats:
        return rule.array(f"single_family_coefficients.{name}_bounds")

    def weight(name: str, outcome: int, row: Integers | int = 0) -> Floats:
        return rule.array(f"single_family_coefficients.{name}").take(6 * row + column + outcome)

    def quarterly(monthly: Floats) -> Floats:
        return monthly[1:].reshape(40, 3).mean(axis=1)[:, None]

    age = g.age // 3 + np.arange(1, 41)[:, None]
    prices = g.house_price_growth * np.exp(np.cumsum(scenario.house_price_growth[1:]))[:, None]
    ltv = np.maximum(g.ltv_orig * upb[0:120:3] / g.upb_orig / prices, 1e-300)
    alpha, beta = (rule.number(f"single_family_variables.dispersion_{name}") for name in ("alpha", "beta"))
    capped = np.minimum(age, -alpha / (2 * beta))
    pneq = ndtr(np.log(ltv) / np.sqrt(alpha * capped + beta * capped**2))

    market = scenario.rates[SERIES_ROW["mortgage_30y"], ZERO - 23 :, None]
    chance = (
        (market + 0.02 <= rate[np.maximum(np.arange(-23, 121), 0)] + NUDGE).reshape(48, 3, -1).all(axis=1)
    )
    before = np.vstack([np.zeros_like(g.age), np.cumsum(chance, axis=0)])
    start = np.arange(8, 48)[:, None] - np.where(age < 8, age - 1, 8)
    burned_out = before[8:48] - np.take_along_axis(before, start, axis=0) >= 2
    burnout = burned_out * np.array([0, 0, 0, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75, 1])[np.minimum(age, 9)]
    own = g.rate_orig if g.adjustable else g.rate
    spread = np.where(
        own > 0, (own - quarterly(scenario.rate("mortgage_30y"))) / np.maximum(own, 1e-300), -0.2
    )
    slope = quarterly(scenario.rate("cmt_10y") / scenario.rate("cmt_1y"))

    ltv_class = np.searchsorted(bounds("ltv"), g.ltv_orig - NUDGE)
    spread_class = np.searchsorted(bounds("spread"), spread - NUDGE)
    rows = {
        "intercept": 0, "product": product, "ltv": ltv_class, "calibration": ltv_class,
        "loan_size": np.searchsorted(bounds("loan_size"), g.relative_loan_size - NUDGE),
        "age": np.searchsorted(bounds("age"), age),
        "negative_equity": np.searchsorted(bounds("negative_equity"), pneq),
        "relative_spread": spread_class, "payment_shock": spread_class,
        "slope": np.searchsorted(bounds("slope"), slope + NUDGE),
    }  # fmt: skip
    slopes = {"investor": g.investor_fraction, "burnout": burnout, "initial_rate_effect": age <= 12}
    default, prepay = (
        np.exp(
            sum(weight(name, outcome, row) for name, row in rows.items())
            + sum(weight(name, outcome) * value for name, value in slopes.items())
        )
        for outcome in (0, 1)
    )
    qdr, qpr = default / (1 + default + prepay), prepay / (1 + default + prepay)
    share = (1 - np.cbrt(1 - qdr - qpr)) / (qdr + qpr)
    return tuple(np.repeat(values, 3, axis=0) for values in (ltv, qdr * share, qpr * share))


def _multifamily(g: Columns, payment: Floats, scenario: Scenario, rule: Rule) -> tuple[Floats, Floats]:
    month = np.arange(120)[:, None]
    margin = 1 - rule.number("multifamily_variables.operating_expenses") - scenario.vacancy
    income = (np.cumprod(1 + scenario.rent_growth) * margin / margin[0])[:120, None]
    dcr = (
        g.dcr
        * income
        * np.divide(g.payment, payment[:120], out=np.ones((120, len(g.dcr))), where=payment[:120] > 0)
    )
    years = (g.age + month) / 12
    variables = {
        "intercept": 1, "new_book": g.new_book, "not_updated_arm": g.adjustable & ~g.ratio_updated,
        "ltv": np.log(g.ltv_orig), "age": years, "age_squared": years**2, "dcr": np.log(dcr),
        "underwater": dcr < 0.98 - NUDGE, "balloon_maturity": g.balloon & (g.remaining_term - month < 12),
    }  # fmt: skip
    logit = sum(rule.number(f"multifamily_coefficients.{name}") * value for name, value in variables.items())
    apr = (month + 1 > g.prepayment_penalty_end) * (0 if scenario.is_up else 0.25)
    adr = expit(logit) * (1 - apr)
    share = (1 - (1 - adr - apr) ** (1 / 12)) / np.maximum(adr + apr, 1e-300)
    return adr * share * np.where(g.adjustable | g.ratio_updated, 1, 1.2), apr * share


def _severity(g: Columns, covers: Columns, path: Columns, scenario: Scenario, rule: Rule) -> Floats:
    def v(months: float | Floats) -> Floats:
        return (1 + scenario.rate("enterprise_6m")[1:, None] / 2) ** (-months / 6)

    passed_through = g.sold * 4 / 12 * (path.rate - g.servicing_fee - g.guarantee_fee)
    repurchase = np.where(g.sold, v(4), 1)
    if g.multifamily[0]:
        claim, gross = (
            1 + 9 / 12 * (path.rate - g.servicing_fee) + 0.07 - 0.63,
            1 + passed_through + 0.07 - 0.63,
        )
        shared, aggregate = _enhancements(covers, claim, gross, path.defaulted, rule)
        net = (1 + passed_through) * repurchase + (0.035 - shared) * v(9) + (0.035 - 0.63 - aggregate) * v(24)
        return np.where(g.government, 0.03, net)
    proceeds = 0.61 / path.ltv
    claim = (
        1 + np.where(g.government, 0.75, 1) * 13 / 12 * path.rate + np.where(g.government, 0.67, 1) * 0.037
    )
    claim *= g.ltv_orig * path.upb / g.upb_orig >= 0.78 - NUDGE
    unfloored = 1 + passed_through + 0.037 + 0.163 - proceeds
    insured, aggregate = _enhancements(covers, claim, np.maximum(unfloored, 0), path.defaulted, rule)
    net = repurchase + (passed_through + 0.037 - insured) * v(13) + (0.163 - proceeds - aggregate) * v(20)
    return np.where(g.government, 2 / 3 * net + (unfloored - 0.30) * v(13) / 3, net)


def _enhancements(
    c: Columns, claim: Floats, gross: Floats, defaulted: Floats, rule: Rule
) -> tuple[Floats, Floats]:
    kept = 1 - haircuts(rule)[:, 1:].T
    cover = c.loan_coverage * claim[:, c.owner] * kept[:, c.loan_rating]
    remaining = np.maximum(gross[:, c.owner] - cover, 0) * c.share * defaulted[:, c.owner]
    received = np.zeros_like(remaining)
    for contract in (0, 1):
        in_force = np.arange(1, 121)[:, None] <= np.maximum(c.expiry_month[:, contract], 1)
        drawn = np.minimum(
            np.cumsum(remaining * c.loan_limit[:, contract] * in_force, axis=0), c.balance[:, contract]
        )
        paid = np.diff(drawn, axis=0, prepend=0) * kept[:, c.rating[:, contract]]
        remaining -= paid
        received += paid * (1 - c.enterprise_loss[:, contract])
    loan_limit, aggregate = np.zeros_like(claim), np.zeros_like(claim)
    owners, starts = np.unique(c.owner, return_index=True)
    loan_limit[:, owners] = np.add.reduceat(cover * c.share, starts, axis=1)
    aggregate[:, owners] = np.add.reduceat(received, starts, axis=1)
    return loan_limit, np.divide(aggregate, defaulted, out=aggregate, where=defaulted > 0)


def _level_yield(pupb: Floats, share: Floats | float, coupon: Floats, deferred: Floats) -> Floats:
    expense = np.zeros((120, len(deferred)))
    expense[0] = -deferred
    book_value = share * pupb[0] + deferred
    undiscounted = share * (pupb[0] + pupb.sum(axis=0) * coupon / 12)
    rows = np.flatnonzero((deferred != 0) & (book_value > 0) & (book_value <= undiscounted))
    balance, coupon, left = (share * pupb)[:, rows], coupon[rows] / 12, deferred[rows]
    flows, irr = balance[:-1] * (1 + coupon) - balance[1:], np.maximum(coupon, 0)
    for _ in range(200):
        discount, value, slope = 1 / (1 + irr), np.zeros_like(irr), np.zeros_like(irr)
        for flow in flows[::-1]:
            slope = slope * discount + value + flow
            value = (value + flow) * discount
        step = (value - book_value[rows]) / (slope * discount**2)
        irr = np.maximum(irr + step, 0)
        if np.abs(step).max(initial=0) < 1e-10:
            break
    amortized = np.empty((120, len(rows)))
    for m in range(120):
        amortized[m] = np.where(balance[m + 1] > 0, (balance[m] + left) * irr - balance[m] * coupon, -left)
        left = left + amortized[m]
    expense[:, rows[12 * irr <= 1]] = amortized[:, 12 * irr <= 1]
    return expense
