"""3.2: loans delivered into the commitments outstanding, which join the sold portfolio."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stress.flows import MONTHS, Floats, GuaranteeFlows, TraceColumn
from stress.rule import Rule
from stress.scenario import SERIES_ROW, ZERO, Scenario
from stress.whole_loans.amortization import level_payment
from stress.whole_loans.book import Commitments, LoanBook, Product
from stress.whole_loans.projection import project_loans
from stress.whole_loans.trace import trace_loan_group

# 3.2.2.2: the series that sets each product's rate.
_RATE_SERIES = {
    Product.FRM30: "mortgage_30y",
    Product.FRM15: "mortgage_15y",
    Product.BALLOON7: "mortgage_balloon_7y",
    Product.ARM: "cmt_1y",
}


def project_commitments(commitments: Commitments, scenario: Scenario, rule: Rule) -> GuaranteeFlows:
    """3.2.3: each month's deliveries, projected as new loans and then moved to that month."""
    total = GuaranteeFlows()
    for month, groups, later in deliveries(commitments, scenario, rule):
        total += from_delivery(project_loans(groups, later, rule).sold, month)
    return total


def deliveries(
    commitments: Commitments, scenario: Scenario, rule: Rule
) -> Iterator[tuple[int, LoanBook, Scenario]]:
    """Each month that has any, with a group for each category, and the scenario as it runs from then."""
    if len(commitments.categories):
        for month, share in _delivery_shares(scenario, rule).items():
            later = _scenario_from_delivery(scenario, month)
            yield month, _delivered_groups(commitments, share, later), later


def from_delivery(sold: GuaranteeFlows, month: int) -> GuaranteeFlows:
    return GuaranteeFlows(
        balance=_delayed(sold.balance, month),
        guarantee_fee=_delayed(sold.guarantee_fee, month),
        float_income=_delayed(sold.float_income, month),
        credit_loss=_delayed(sold.credit_loss, month),
    )


def trace_commitment(
    commitments: Commitments, position_id: str, scenario: Scenario, rule: Rule, delivery_month: int = 1
) -> list[TraceColumn]:
    """One month's deliveries of a category in full, then the totals of all its months.

    Raises KeyError if there is no such category, and ValueError if nothing is delivered in that month.
    """
    position = commitments.categories.row_of(position_id)
    category = Commitments(commitments.categories.part(position, position + 1))
    shares = _delivery_shares(scenario, rule)
    if delivery_month not in shares:
        raise ValueError(f"the {scenario.name}-rate scenario delivers only in months {list(shares)}")
    later = _scenario_from_delivery(scenario, delivery_month)
    columns = trace_loan_group(
        _delivered_groups(category, shares[delivery_month], later), position_id, later, rule
    )
    total = project_commitments(category, scenario, rule)
    delivered_shares = np.array([shares.get(month, 0.0) for month in range(MONTHS + 1)])
    return [
        TraceColumn("MDP", "3.2.3", "Share of the category delivered in the month", delivered_shares),
        *(replace(each, values=_delayed(each.values, delivery_month, np.nan)) for each in columns),
        TraceColumn("PUPB_all", "3.2.3", "Performing balance, all delivery months", total.balance),
        TraceColumn("CL_all", "3.2.3", "Credit loss, all delivery months", total.credit_loss),
        TraceColumn("GF_all", "3.2.3", "Guarantee fee, all delivery months", total.guarantee_fee),
        TraceColumn("FI_all", "3.2.3", "Float income, all delivery months", total.float_income),
    ]


def _delivery_shares(scenario: Scenario, rule: Rule) -> dict[int, float]:
    """MDP for each delivery month that has any (Table 3-25)."""
    shares = rule.array("commitment_deliveries.up" if scenario.is_up else "commitment_deliveries.down")
    return {month: float(share) for month, share in enumerate(shares, start=1) if share > 0}


def _scenario_from_delivery(scenario: Scenario, delivery_month: int) -> Scenario:
    """3.2.3[b]2 and 3: rates DM months on, and house price growth int(DM / 3) quarters on.

    What pads the end falls after month 120 once the flows are delayed.
    """
    growth, quarters = scenario.house_price_growth, delivery_month // 3
    return replace(
        scenario,
        rates=np.pad(scenario.rates[:, delivery_month:], ((0, 0), (0, delivery_month)), mode="edge"),
        house_price_growth=np.pad(growth[1 + quarters :], (1, quarters)),
    )


def _delivered_groups(commitments: Commitments, share: float, later: Scenario) -> LoanBook:
    """3.2.3[a]: the subcategories delivered in the month that is month 0 of `later`."""
    groups = commitments.categories.groups.copy()
    for group in groups:
        series = SERIES_ROW[_RATE_SERIES[Product(group.product)]]
        if group.product == Product.ARM:
            group.index = series
            group.rate = later.rates[series, ZERO - group.lookback - 1] + group.margin
        else:
            group.rate = later.rates[series, ZERO]
        group.upb = group.upb_orig = share * group.upb
        group.payment = level_payment(group.upb, group.rate / 12, int(group.amortizing_term))
        group.rate_orig, group.house_price_growth, group.sold = group.rate, 1.0, True
    return replace(commitments.categories, groups=groups)


def _delayed(monthly: Floats, months: int, before: float = 0.0) -> Floats:
    """3.2.3[b]5."""
    return np.append(np.full(months, before), monthly)[: MONTHS + 1]
