import pytest
import QuantLib as ql

from tests.stress.nonmortgage.instruments import book, by_month, future, market

NOTE = {"index": "treasury", "underlying_term": 120, "underlying_coupon": 0.06, "trade_price": 1.1}


def flows(row, **rates):
    return book(futures=[row]).flows(market(**rates)).debt_derivatives


@pytest.mark.parametrize(("position", "gain"), [("short", 7_500), ("long", -7_500)])
def test_a_eurodollar_contract_is_worth_25_dollars_a_basis_point_spread_over_its_deposit(position, gain):
    own = flows(future(position=position), libor=0.05)  # 300 basis points above the trade
    assert by_month(own.principal - own.deferred_paid) == pytest.approx({6: gain})
    assert by_month(own.amortization) == pytest.approx(dict.fromkeys((7, 8, 9), gain / 3))


def test_a_note_future_settles_at_quantlibs_price_for_the_stress_yield():
    start, basis = ql.Date(15, 12, 2003), ql.Thirty360(ql.Thirty360.BondBasis)
    dates = ql.MakeSchedule(start, start + ql.Period(10, ql.Years), ql.Period(ql.Semiannual))
    note = ql.FixedRateBond(0, 100, dates, [0.06], basis)
    price = note.cleanPrice(0.08, basis, ql.Compounded, ql.Semiannual, start) / 100
    own = flows(future(**NOTE), cmt=0.08)
    assert -own.deferred_paid[6] == pytest.approx(1e6 * (1.1 - price))
    assert own.amortization.sum() == pytest.approx(1e6 * (1.1 - price) * 114 / 120)


@pytest.mark.parametrize(
    ("position", "kind", "cash"), [("long", "put", 5_000), ("short", "put", -5_000), ("long", "call", 0)]
)
def test_an_option_settles_only_in_the_money_and_its_premium_runs_off_by_expiry(position, kind, cash):
    terms = {"position": position, "option_type": kind, "strike_price": 0.97, "unamortized_premium": 600}
    own, premium = flows(future(**terms), libor=0.05), 600 if position == "long" else -600
    assert (own.opening_deferred, -own.deferred_paid[6]) == pytest.approx((premium, cash))
    assert own.amortization[1:7] == pytest.approx(-premium / 6)


def test_only_a_receipt_from_a_rated_counterparty_is_haircut():
    own = flows(future(rating="unrated"), libor=0.05)
    assert own.other_loss[6] == pytest.approx(7_500) and own.principal[6] == own.deferred_paid[6]
    assert not flows(future(rating="unrated", position="long"), libor=0.05).other_loss.any()


def test_a_deposits_price_change_can_be_read_as_falling_on_its_whole_notional():
    own = book(futures=[future()]).flows(deposit_futures_by_term=False).debt_derivatives
    assert by_month(-own.deferred_paid) == pytest.approx({6: 1e6 * (0.98 - 0.95)})
