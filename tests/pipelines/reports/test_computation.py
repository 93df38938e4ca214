import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.reports.computation import Step, capital_steps, requirement_steps, rounded
from pipelines.reports.result import shown_result
from tests.pipelines.reports.pages import QUARTER


def gaps(steps):
    """At each total after the first, how far it is from the sum of what came before."""
    running, found = steps[0].amount, []
    for step in steps[1:]:
        if step.total:
            found.append(step.amount - running)
        running = step.amount if step.total else running + step.amount
    return found


@pytest.mark.parametrize("enterprise", ["FNM", "FHLM"])
@pytest.mark.parametrize("steps_of", [capital_steps, requirement_steps])
def test_the_steps_reach_the_stored_totals_with_nothing_left_over(eventful, enterprise, steps_of):
    steps = steps_of(shown_result(eventful.store, QUARTER, enterprise))
    assert gaps(steps) == pytest.approx([0, 0], abs=0.01)


def test_the_loading_is_the_one_that_the_result_was_computed_with(eventful):
    needed, loading = requirement_steps(shown_result(eventful.store, QUARTER, "FNM"))[3:5]
    assert loading.title.endswith("45%") and loading.amount == pytest.approx(0.45 * needed.amount)


def test_rounding_by_hand():
    # Rounded alone these are 10 + 0 + 0 = 11. The running sums are 10.0, 10.4 and 10.8.
    steps = [Step("", 10, total=True), Step("", 0.4), Step("", 0.4), Step("", 10.8, total=True)]
    assert [step.amount for step in rounded(steps)] == [10, 0, 1, 11]


@given(st.lists(st.integers(-(10**12), 10**12), min_size=2, max_size=9), st.sampled_from([1e3, 1e6]))
def test_rounded_steps_add_up_exactly_and_each_is_within_a_unit(amounts, unit):
    steps = [
        Step("", amounts[0], True),
        *(Step("", each) for each in amounts[1:]),
        Step("", sum(amounts), True),
    ]
    shown = rounded(steps, unit)
    assert gaps(shown) == [0]
    assert all(abs(new.amount - old.amount / unit) <= 1 for new, old in zip(shown, steps, strict=True))
