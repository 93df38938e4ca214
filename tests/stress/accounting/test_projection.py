"""What must hold for any flows at all."""

from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stress.accounting.items import ITEMS
from stress.accounting.projection import project_statements
from stress.alternative import AlternativeItem, ItemType
from stress.capital import capital_requirement
from stress.counterparty import Rating
from stress.flows import BookFlows, GuaranteeFlows, InstrumentFlows, LoanFlows, SecurityFlows
from tests.stress.accounting.books import balanced

_PER_SHARE = {"dividend_per_share": 0.4, "share_price": 60, "dividend_payout_ratio": 0.3}


def random_enterprise(seed, scale=1.0):
    """Every flow and every line of Table 3-71 is in use, at about an Enterprise's size."""
    random = np.random.default_rng(seed)

    def flow(size, low=0.0):
        return np.append(0, random.uniform(low, 1, 120)) * size * scale

    def book(size, credit_loss=0.0, life=80):
        principal, capitalized, other_loss = flow(size / life), flow(size / 9e3), flow(abs(size) / 9e3)
        losses, accrual = flow(size * credit_loss, -0.1), flow(size / 200)
        return BookFlows(
            balance=size * scale + np.cumsum(capitalized - principal - losses - other_loss),
            principal=principal,
            interest=accrual * random.uniform(0.5, 1.5, 121),
            accrual=accrual,
            capitalized=capitalized,
            amortization=flow(size / 9e3, -1),
            deferred_paid=flow(size / 9e4, -1),
            credit_loss=losses,
            other_loss=other_loss,
            opening_deferred=flow(size / 100, -1)[1],
            opening_accrued=flow(size / 200)[1],
        )

    severity = random.uniform(0, 1e-3)
    sold = GuaranteeFlows(
        balance=np.linspace(1e12, 1e11, 121) * scale,
        guarantee_fee=flow(random.uniform(3e8, 3e9)),  # from steady losses to steady profits
        float_income=flow(2e7, -1),
        credit_loss=flow(1e12 * severity),
        amortization=flow(1e7, -1),
    )
    loans = LoanFlows(retained=book(2e11, severity), repurchased=book(9e10), sold=sold)
    securities = SecurityFlows(securities=book(8e10), revenue_bonds=book(2e10))
    debt = book(-random.uniform(3.9e11, 4.4e11), life=random.uniform(20, 100))
    instruments = InstrumentFlows(
        investments=book(5e10),
        debt=debt,
        preferred=BookFlows(interest=flow(-1e7)),
        debt_derivatives=book(-1e9),
        investment_derivatives=book(1e8),
        mortgage_derivatives=book(1e8),
        net_short_term_debt=-debt.balance * np.linspace(0.4, random.uniform(), 121),
        total_debt=-debt.balance,
        currency_restatement=flow(1e8, -1)[1],
    )
    amounts = {name: flow(2e8, -1 if item.signed else 0)[1] for name, item in ITEMS.items()} | _PER_SHARE
    amounts |= {"retained_earnings": 2e10 * scale, "cash": random.uniform(0, 6e10) * scale}
    items = [
        AlternativeItem(type=side, face_value=1e9 * scale, book_value=9e8 * scale, rating=Rating.A)
        for side in ItemType
    ]
    return balanced(amounts, loans, securities, instruments, items), loans, securities, instruments


def both_scenarios(enterprise, scenarios, rule):
    return {name: project_statements(*enterprise, scenario, rule) for name, scenario in scenarios.items()}


@given(seed=st.integers(0, 10_000))
def test_the_statements_agree_with_each_other(seed, scenarios, rule):
    enterprise = random_enterprise(seed)
    for result in both_scenarios(enterprise, scenarios, rule).values():
        assets = result["total_assets"]
        assert assets == pytest.approx(result["total_liabilities"] + result["total_equity"], rel=0, abs=0.1)
        assert np.diff(result["cash"]) == pytest.approx(result["net_cash_flow"][1:], abs=0.1)
        assert result["cash"][1:] == pytest.approx(0, abs=0.1)
        payouts = ("preferred_dividends_paid", "common_dividends_paid", "shares_repurchased")
        kept = result["net_income"] + sum(result[line] for line in payouts)
        # These left capital when they were declared.
        kept[1] += enterprise[0]["preferred_dividends_payable"] + enterprise[0]["common_dividends_payable"]
        assert np.diff(result["core_capital"]) == pytest.approx(kept[1:], abs=0.1)

        debt = enterprise[3].debt
        deferred = debt.opening_deferred + np.cumsum(debt.amortization + debt.deferred_paid)
        assert result["existing_debt"] == pytest.approx(-debt.balance - deferred, abs=0.1)


@given(seed=st.integers(0, 10_000), scale=st.sampled_from([1e-6, 0.37, 3.0]))
def test_scaling_every_dollar_scales_the_requirement(seed, scale, scenarios, rule):
    def requirement(enterprise):
        statements = both_scenarios(enterprise, scenarios, rule)
        return capital_requirement(enterprise[0], statements, scenarios, rule)

    original, scaled = requirement(random_enterprise(seed)), requirement(random_enterprise(seed, scale))
    assert scaled.risk_based_capital == pytest.approx(scale * original.risk_based_capital, rel=1e-9)
    assert scaled.binding_month == original.binding_month


def test_the_random_enterprises_borrow_invest_and_pay_and_recover_tax(scenarios, rule):
    results = [project_statements(*random_enterprise(seed), scenarios["down"], rule) for seed in range(10)]
    for line in ("new_discount_notes", "new_bonds", "new_investments", "taxes_payable", "taxes_refundable"):
        assert any(result[line][12:].any() for result in results), line


def test_projecting_leaves_its_inputs_alone(scenarios, rule):
    used, fresh = random_enterprise(1), random_enterprise(1)
    both_scenarios(used, scenarios, rule)
    for name in ("net_short_term_debt", "total_debt"):
        assert np.array_equal(getattr(used[3], name), getattr(fresh[3], name))
    for each in fields(BookFlows):
        assert np.array_equal(getattr(used[3].debt, each.name), getattr(fresh[3].debt, each.name))
