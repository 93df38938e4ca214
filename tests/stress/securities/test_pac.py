import numpy as np
import pytest

from stress.securities.conditions import conditions_in, new_workings
from stress.securities.pac import planned_balances
from tests.stress.securities.books import MARKET, POOL, book_of, deal, deal_class

BAND = {"psa_low": 100, "psa_high": 300}


@pytest.fixture
def plans(scenarios, rule):
    def run(classes, pool):
        deals = book_of(deal(classes, [pool])).deals
        planned = planned_balances(deals, 0, conditions_in(scenarios["up"], rule, MARKET), new_workings())
        return dict(zip(deals.class_ids[0], planned, strict=True))

    return run


def principal_at(speed, age):
    """From the closed form of a level-pay balance, on a million at 6.5%."""
    month = np.arange(361 - age)
    growth = 1 + 0.065 / 12
    scheduled = (growth ** month[-1] - growth**month) / (growth ** month[-1] - 1)
    yearly = speed / 100 * 0.002 * np.minimum(age + month[1:], 30)
    return -np.diff(1_000_000 * scheduled * np.append(1, np.cumprod((1 - yearly) ** (1 / 12))))


def test_the_first_month_of_a_band_by_hand(plans):
    # Scheduled principal is 5,416.67 / ((1 + 0.065/12)^336 - 1) = 1,053.50. At 100% PSA loans in month 25
    # prepay 5% a year, 0.426532% a month, or 4,260.83 of what is left. The faster speed pays more.
    planned = plans(
        [deal_class("P", 600_000, "pac", 1, **BAND), deal_class("S", 400_000, "support", 2)], POOL
    )
    assert planned["P"][1] == pytest.approx(600_000 - 1_053.50 - 4_260.83, abs=0.02)


def test_a_band_plans_the_lesser_principal_of_its_two_speeds(plans):
    classes = [
        deal_class("PO", 200_000, "pro_rata"),
        deal_class("A1", 150_000, "pac", 1, **BAND),
        deal_class("A2", 50_000, "pac", 1, **BAND),
        deal_class("B", 250_000, "pac", 2, **BAND),
        deal_class("S", 350_000, "support", 3),
    ]
    planned = plans(classes, POOL | {"age": 0, "remaining_term": 360})
    repaid = 0.8 * np.cumsum(np.minimum(principal_at(100, 0), principal_at(300, 0)))
    first = np.maximum(200_000 - repaid, 0)
    np.testing.assert_allclose(planned["A1"][1:361], 0.75 * first, atol=1e-4)
    np.testing.assert_allclose(planned["A2"][1:361], 0.25 * first, atol=1e-4)
    np.testing.assert_allclose(planned["B"][1:361], np.clip(450_000 - repaid, 0, 250_000), atol=1e-4)
