import numpy as np
import pytest

from pipelines.core.rulebook import rule_with
from stress.flows import BookFlows, GuaranteeFlows, InstrumentFlows, LoanFlows
from tests.stress.accounting.books import by_month, constant, earning, nonzero, project

RICH = {"cash": 10_000}
COMMON = {"dividend_per_share": 0.5, "shares_outstanding": 100, "dividend_payout_ratio": 0.4}
QUARTERLY_PREFERRED = BookFlows(interest=by_month(dict.fromkeys(range(3, 121, 3), -20)))


def near_the_minimum(room, preferred=None, loans=None, **amounts):
    """Assets of 40,000 need 1,000. Payouts are borrowed, so assets stay put and the room falls by as much."""
    instruments = InstrumentFlows(
        investments=constant(40_000), debt=constant(room - 39_000), preferred=preferred or BookFlows()
    )
    return project(loans, instruments=instruments, minimum_capital=1000, **amounts)


def test_common_dividends_hold_their_level_for_four_quarters_and_then_stop():
    paid = project(**RICH, **COMMON)["common_dividends_paid"]
    assert nonzero(paid) == {1: -50, 4: -50, 7: -50, 10: -50}


def test_higher_income_pays_the_larger_of_the_old_dividend_and_the_payout_ratio():
    # After tax: 700 in the first quarter, 140 in the second, and in the third just the reported 70.
    result = project(
        earning({2: 1000, 5: 200, 8: 100}),
        instruments=InstrumentFlows(preferred=QUARTERLY_PREFERRED),
        last_quarter_net_income=70,
        **RICH,
        **COMMON,
    )
    # 0.4 * (700 - 20) = 272; 0.4 * (140 - 20) = 48 is less than 50.
    assert nonzero(result["common_dividends_paid"]) == {1: -50, 4: -272, 7: -50, 10: -50}


def test_income_that_has_not_grown_earns_no_rise():
    result = project(earning({2: 1000}), last_quarter_net_income=700, **RICH, **COMMON)
    assert result["common_dividends_paid"][4] == -50


def test_the_retained_earnings_ratio_moves_the_test_and_the_payout():
    # The ratio is 800 / 1,000. Income after tax is 1,000 - 0.3 * 800 = 760, which beats 0.8 * 900.
    hedged = {"retained_earnings": 800, "fair_value_hedge_derivatives": -200, "last_quarter_net_income": 900}
    result = project(earning({2: 1000}), **hedged, **RICH, **COMMON)
    assert result["common_dividends_paid"][4] == pytest.approx(-0.4 * 760 / 0.8)


def test_common_dividends_stop_at_minimum_capital():
    paid = near_the_minimum(room=80, **COMMON)["common_dividends_paid"]
    assert nonzero(paid) == pytest.approx({1: -50, 4: -30}, abs=0.01)  # less the notes' issuance fees


def test_a_raised_dividend_stops_at_minimum_capital_too():
    # 1,000 of fees add 700 to core capital and 25 to the minimum: -600 + 700 - 25 is left, not 280.
    paid = near_the_minimum(room=-600, loans=earning({2: 1000}), **COMMON)["common_dividends_paid"]
    assert paid[:5] == pytest.approx([0, 0, 0, 0, -75])


def test_the_first_dividend_is_limited_by_the_reported_minimum():
    assert project(minimum_capital=9990, **RICH, **COMMON)["common_dividends_paid"][1] == -10


def test_preferred_dividends_follow_each_quarter_for_ten_years():
    result = project(instruments=InstrumentFlows(preferred=QUARTERLY_PREFERRED), **RICH)
    assert nonzero(result["preferred_dividends_paid"]) == dict.fromkeys(range(4, 121, 3), -20)
    assert not result["net_income"].any()


def test_preferred_stock_is_paid_before_common_stock():
    result = near_the_minimum(room=75, preferred=QUARTERLY_PREFERRED, **COMMON)
    assert nonzero(result["preferred_dividends_paid"]) == {4: -20}
    assert nonzero(result["common_dividends_paid"]) == pytest.approx({1: -50, 4: -5}, abs=0.01)


def test_preferred_dividends_stop_at_minimum_capital():
    paid = near_the_minimum(room=25, preferred=QUARTERLY_PREFERRED)["preferred_dividends_paid"]
    assert nonzero(paid) == pytest.approx({4: -20, 7: -5}, abs=0.01)


def test_missed_preferred_dividends_are_not_made_up():
    result = near_the_minimum(room=-1, preferred=QUARTERLY_PREFERRED, loans=earning({11: 10_000}))
    assert nonzero(result["preferred_dividends_paid"][:17]) == {13: -20, 16: -20}


def test_term_preferred_stock_is_redeemed():
    preferred = BookFlows(principal=by_month({30: -400}))
    result = project(instruments=InstrumentFlows(preferred=preferred), preferred_stock=400, **RICH)
    assert list(result["core_capital"][29:31]) == [10_000, 9600]
    assert result["preferred_stock"][30] == 0


def test_shares_are_bought_in_two_middle_months_and_earn_no_later_dividend():
    result = project(share_repurchases=200, share_price=20, **RICH, **COMMON)
    assert nonzero(result["shares_repurchased"]) == {2: -200, 5: -200}
    assert nonzero(result["common_dividends_paid"]) == {1: -50, 4: -45, 7: -40, 10: -40}


def test_repurchases_use_only_what_the_dividend_left():
    result = near_the_minimum(room=80, share_repurchases=200, share_price=20, **COMMON)
    assert nonzero(result["shares_repurchased"]) == pytest.approx({2: -30}, abs=0.01)


def test_net_issuance_is_not_projected():
    assert not project(share_repurchases=-200, **RICH)["shares_repurchased"].any()


def test_estimated_minimum_capital_counts_repurchased_mbs_once():
    loans = LoanFlows(repurchased=constant(2000), sold=GuaranteeFlows(balance=np.full(121, 10_000.0)))
    result = project(loans, off_balance_sheet_guarantees=1000)
    assert result["estimated_minimum_capital"][1] == pytest.approx(0.025 * 2000 + 0.0045 * (8000 + 1000))

    rule = rule_with({"distributions.minimum_capital_on_repurchased": False})
    assert project(loans, rule=rule)["estimated_minimum_capital"][1] == pytest.approx(0.0045 * 8000)


def test_commitments_raise_the_estimated_minimum_and_so_cut_a_dividend():
    result = near_the_minimum(room=80, commitments_and_other_obligations=4000, **COMMON)
    assert result["estimated_minimum_capital"][1] == pytest.approx(1018, abs=0.01)
    assert nonzero(result["common_dividends_paid"]) == pytest.approx({1: -50, 4: -12}, abs=0.01)


def test_common_dividends_can_be_read_as_paid_a_quarter_later():
    rule = rule_with({"distributions.common_dividend_delay": 1})
    paid = project(earning({2: 1000, 5: 1000}), rule=rule, **RICH, **COMMON)["common_dividends_paid"]
    assert nonzero(paid) == {4: -50, 7: -280, 10: -50, 13: -50}


def test_a_dividend_can_be_read_as_all_or_nothing():
    rule = rule_with({"distributions.pay_in_part": False})
    assert nonzero(near_the_minimum(room=80, rule=rule, **COMMON)["common_dividends_paid"]) == {1: -50}
