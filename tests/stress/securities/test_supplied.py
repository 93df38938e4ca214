import pytest

from tests.stress.securities.books import supplied_rows

HELD = {"cusip": "S1", "issuer": "FNM", "balance": 1000, "rate": 0.12}
ROWS = supplied_rows("S1", (1, 0, 0, 10), (2, 410, 10.10, 0), (3, 600, 6, 0))


def test_each_scenario_takes_its_own_rows_times_the_scale_factor(project):
    rows = [*ROWS[:3], {"cusip": "S1", "scenario": "up", "month": 200, "principal": 1000}]
    tables = {"multi_class_mbs": [HELD | {"upb_scale_factor": 2}], "security_cash_flows": rows}
    down, up = project(tables).securities, project(tables, "up").securities
    assert down.balance[:5] == pytest.approx([2000, 2020, 1200, 0, 0])
    assert down.interest[:5] == pytest.approx([0, 0, 20.20, 12, 0])
    assert up.balance == pytest.approx(2000) and not up.principal.any()


def test_the_last_payment_takes_up_rounding(project):
    rows = supplied_rows("S1", (1, 333.33, 0, 0), (2, 333.33, 0, 0), (3, 333.33, 0, 0))
    flows = project({"multi_class_mbs": [HELD], "security_cash_flows": rows}).securities
    assert flows.principal[3] == pytest.approx(333.34) and flows.balance[3] == 0


def test_a_supplied_security_takes_its_haircut(project):
    held = HELD | {"issuer": "other", "rating": "A"}
    flows = project({"multi_class_mbs": [held], "security_cash_flows": ROWS}).securities
    assert flows.other_loss[3] == pytest.approx(600 * 0.14 * 3 / 120)


def test_a_supplied_interest_only_security_amortizes_on_its_interest(project):
    # 102 and 104.04 are worth 200 at 2% a month: income is 4, then 2.04.
    held = HELD | {"notional": True, "rate": None, "unamortized_balance": -200}
    rows = supplied_rows("S1", (1, 0, 102, 0), (2, 0, 104.04, 0))
    flows = project({"multi_class_mbs": [held], "security_cash_flows": rows}).securities
    assert flows.amortization[1:4] == pytest.approx([4 - 102, 2.04 - 104.04, 0])
    assert not flows.balance.any()
