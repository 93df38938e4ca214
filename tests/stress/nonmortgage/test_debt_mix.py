import pytest

from tests.stress.nonmortgage.instruments import HELD, bond, book, by_month, floater, market, option, swap


def during(months, amount=1e6):
    return dict.fromkeys(months, amount)


def test_a_bond_is_short_term_in_its_last_twelve_months():
    flows = book(bond()).flows()
    assert by_month(flows.total_debt) == during(range(26))
    assert by_month(flows.net_short_term_debt) == during(range(14, 26))


def test_a_floater_is_short_term_while_a_reset_is_within_a_year():
    flows = book(floater(last_reset_date="2003-11-15")).flows()
    assert by_month(flows.net_short_term_debt) == during([*range(5), *range(14, 26)])


def test_a_fixed_pay_swap_turns_short_term_debt_into_long():
    flows = book(*swap()).flows()
    assert by_month(flows.net_short_term_debt) == during(range(14), -1e6)
    assert not flows.total_debt.any()


def test_debt_counts_from_the_month_after_a_forward_issue_until_it_is_called():
    flows = book(bond(issue_date="2003-08-15", **option())).flows(market(enterprise=0.01))
    assert by_month(flows.total_debt) == during(range(3, 14))


def test_debt_issued_in_the_reporting_month_is_outstanding_at_the_start():
    assert book(bond(issue_date="2003-06-30")).flows().total_debt[0] == 1e6


@pytest.mark.parametrize(("issued", "opening"), [("2003-05-31", 1e6), ("2003-06-01", 0)])
def test_by_the_letter_it_counts_from_month_1(issued, opening):
    flows = book(bond(issue_date=issued)).flows(**{"new_debt.mix_counts_latest_issues": False})
    assert list(flows.total_debt[:2]) == [opening, 1e6]


def test_a_call_date_is_repricing_only_where_it_is_read_so():
    callable_in_month_14, dear = book(bond(**option())), market(enterprise=0.2)
    assert by_month(callable_in_month_14.flows(dear).net_short_term_debt) == during(range(14, 26))
    flows = callable_in_month_14.flows(dear, **{"new_debt.mix_counts_options": True})
    assert by_month(flows.net_short_term_debt) == during(range(2, 26))


def test_investments_preferred_stock_and_caps_are_not_debt():
    cap = floater(instrument_id="cap", instrument_type="cap", strike_rate=0.01)
    flows = book(bond(**HELD), bond(instrument_id="stock", instrument_type="preferred"), cap).flows()
    assert not flows.total_debt.any() and not flows.net_short_term_debt.any()
