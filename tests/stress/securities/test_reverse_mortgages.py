import numpy as np
import pytest

from stress.records import record
from stress.scenario import SERIES_ROW
from stress.securities.book import REVERSE_MORTGAGE
from stress.securities.reverse_mortgages import project_program, proxy_securities
from tests.stress.nonmortgage.instruments import by_month, market


def flows(rule, **changes):
    terms = {"upb": 1e6, "index": SERIES_ROW["cmt_1y"], "margin": 0.01, "rate_max": np.inf} | changes
    return project_program(record(REVERSE_MORTGAGE, **terms), market(), rule)


def test_the_eleventh_security_holds_the_rules_35_percent_and_matures_after_the_test(rule):
    months, shares = proxy_securities(rule)
    assert (len(months), months[-1], round(shares[-1], 2), shares[0]) == (11, 123, 0.35, 0.1)


@pytest.mark.parametrize(("fha_insured", "haircut"), [(True, 0.035), (False, 0.0875)])  # Table 3-31
def test_each_year_one_security_pays_what_it_has_accreted_less_the_haircut(rule, fha_insured, haircut):
    own = flows(rule, fha_insured=fha_insured)
    expected = {
        12 * year: 1e5 * 0.9 ** (year - 1) * 1.005 ** (12 * year) * (1 - haircut * year / 10)
        for year in range(1, 11)
    }
    assert by_month(own.principal) == pytest.approx(expected) and not own.interest.any()
    assert own.balance[120] == pytest.approx(1e6 * 0.9**10 * 1.005**120)
    assert own.capitalized[1:] == pytest.approx(0.005 * own.balance[:-1])


def test_the_life_cap_holds_and_a_premium_goes_with_the_securities(rule):
    own = flows(rule, rate_max=0.024, deferred=1_000)
    assert own.capitalized[1] == pytest.approx(2_000)
    assert 1_000 + own.amortization.sum() == pytest.approx(1_000 * 0.9**10 * 3 / 123)
