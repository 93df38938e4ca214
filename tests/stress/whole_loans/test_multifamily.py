from math import exp, log

import pytest
from pytest import approx

from tests.stress.whole_loans.cases import ARM, MULTIFAMILY, changes, economy, traced

# Two years old, new book, DCR 1.25, LTV 80%, with the weights of Table 3-39.
SEASONED = MULTIFAMILY | {"age": 24}
LOGIT = 0.5256 * 2 - 0.0284 * 4 - 1.219 - 2.368 * log(1.25) + 0.8165 * log(0.8) - 4.553


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ({}, 0),
        ({"new_book": False}, 1.219),
        ({"ratio_updated": False}, 0),
        (ARM, 0),
        (ARM | {"ratio_updated": False}, 0.4193),
        ({"dcr": 0.98}, -2.368 * log(0.98 / 1.25)),
        ({"dcr": 0.97}, -2.368 * log(0.97 / 1.25) + 1.220),
        ({"product": "balloon5", "remaining_term": 12}, 0),
        ({"product": "balloon5", "remaining_term": 11}, 1.518),
        ({"remaining_term": 11}, 0),
    ],
)
def test_the_first_months_logit_uses_the_variables_of_month_zero(fields, change):
    assert traced(**SEASONED | fields)["X_delta"][1] == approx(LOGIT + change)


def test_coverage_follows_rents_vacancies_and_the_payment():
    scenario = economy(rent_growth=0.01)
    scenario.vacancy[1:] = 0.15
    loan = traced(scenario, **MULTIFAMILY | ARM)
    assert loan["DCR"][1] == approx(
        1.25 * 1.01 * 0.378 / 0.428 * 599.5505 / 733.7646
    )  # payments at 6% and 8%


def test_prepayment_starts_after_the_penalty_and_only_when_rates_fall():
    loan = traced(**SEASONED, prepayment_penalty_end=10)
    assert changes(loan["APR"]) == [11]
    assert loan["APR"][11] == 0.25
    assert not traced(economy("up"), **SEASONED)["PPR"].any()


@pytest.mark.parametrize(("fields", "multiplier"), [({}, 1), ({"ratio_updated": False}, 1.2), (ARM, 1)])
def test_annual_rates_become_monthly_ones(fields, multiplier):
    loan = traced(**SEASONED | fields)
    adr = exp(LOGIT) * 0.75 / (1 + exp(LOGIT))
    leaving = 1 - (0.75 - adr) ** (1 / 12)
    assert loan["MDR"][1] == approx(adr / (adr + 0.25) * leaving * multiplier)
    assert loan["MPR"][1] == approx(0.25 / (adr + 0.25) * leaving)


def test_no_more_than_the_whole_group_can_default():
    loan = traced(**SEASONED | {"dcr": 1e-12, "ratio_updated": False})
    assert loan["PERF"][1] == approx(0, abs=1e-15)
    assert loan["DP"].sum() <= 100_000
