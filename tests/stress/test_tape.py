import numpy as np
import pytest

from stress.tape import Tape, deciding, zeros


def test_derivatives_are_those_of_calculus():
    with Tape().recording() as tape:
        x, y = tape.input(3.0), tape.input(-2.0)
        result = x * x / y - 5 / x + abs(y) + max(x, y) - (1 - y)
    response = tape.derivatives([result])
    assert result.value == pytest.approx(-4.5 - 5 / 3 + 2 + 3 - 3)
    assert response(x) == pytest.approx([2 * 3 / -2 + 5 / 9 + 1])
    assert response(y) == pytest.approx([-9 / 4 - 1 + 1])


def test_an_array_that_is_changed_in_place_is_followed():
    with Tape().recording() as tape:
        flows, ledger = tape.input(np.array([1.0, 2.0, 3.0])), zeros((2, 3))
        ledger[0] += flows * np.array([10.0, 20.0, 30.0])
        ledger[1, 1:] -= flows[0]
        ledger[0, 2] = 7.0
        balances = ledger.cumsum(axis=1).sum(axis=0)
    assert balances.value.tolist() == [10, 49, 55]
    assert tape.derivatives([balances[1], balances[2]])(flows).tolist() == [[9, 8], [20, 20], [0, 0]]


def test_a_watched_comparison_keeps_its_margin_and_how_that_moves():
    with Tape(last_month_watched=1).recording() as tape:
        income = tape.input(10.0)
        for month in (1, 2):
            with deciding("tax", month):
                max(4.0, income / 2)
    (decision,) = tape.decisions
    assert (decision.subject, decision.month, decision.margin.value) == ("tax", 1, 1.0)
    assert tape.movements([[income]])(decision.margin) == [5.0]


@pytest.mark.parametrize("losing", [float, np.exp, np.asarray, np.mean])
def test_what_would_lose_a_derivative_is_refused(losing):
    with Tape().recording() as tape, pytest.raises(TypeError):
        losing(tape.input(1.0))


def test_arrays_are_plain_once_the_tape_stops():
    with Tape().recording():
        assert not isinstance(zeros(), np.ndarray)
    assert isinstance(zeros(), np.ndarray)
