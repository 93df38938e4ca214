from pipelines.core.rulebook import rule_with
from stress.flows import BookFlows, GuaranteeFlows, LoanFlows
from tests.stress.accounting.books import by_month, nonzero, project


def sold_losses(losses, **amounts):
    return project(LoanFlows(sold=GuaranteeFlows(credit_loss=by_month(losses))), cash=1000, **amounts)


def test_the_allowance_is_topped_up_to_a_year_of_losses_and_never_released():
    result = sold_losses({1: 5, 2: 10, 3: 2}, sold_allowance=100)
    # Month 1: 95 covers 60. Month 2: 85 is 35 short of 120. Month 3: 118 covers 24.
    assert list(result["sold_allowance"][:5]) == [100, 95, 120, 118, 118]
    assert nonzero(result["loss_provision"]) == {2: 35}


def test_one_portfolio_does_not_draw_on_the_allowance_of_the_other():
    retained = BookFlows(balance=by_month({0: 10}), credit_loss=by_month({1: 10}))
    result = project(LoanFlows(retained=retained), cash=1000, sold_allowance=500)
    assert nonzero(result["loss_provision"]) == {1: 130}
    assert (result["retained_allowance"][1], result["sold_allowance"][1]) == (-120, 500)
    as_one = rule_with({"allowances.tested_apart": False})
    assert not project(LoanFlows(retained=retained), rule=as_one, sold_allowance=500)["loss_provision"].any()


def test_a_gain_on_default_is_a_recovery_to_the_allowance():
    result = sold_losses({1: -4})
    assert (result["sold_allowance"][1], result["loss_provision"][1]) == (4, 0)


def test_only_the_general_allowance_is_capital():
    result = sold_losses({1: 5}, sold_allowance=100, retained_allowance=20, specific_allowance=30)
    assert result.opening.total_capital == result["total_capital"][0] == 880 + 90
    assert result["total_capital"][1] == 880 + 85
