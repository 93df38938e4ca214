from dataclasses import fields, replace

import pytest

from stress.interest_rates import ten_year_level, treasury_paths
from stress.scenario import Scenario


@pytest.fixture
def paths(scenarios):
    """The five arguments between the name and `is_up`."""
    return [getattr(scenarios["down"], each.name) for each in fields(Scenario)[1:6]]


def test_the_statutes_two_names_need_say_no_more(paths):
    assert [Scenario(name, *paths).is_up for name in ("down", "up")] == [False, True]


@pytest.mark.parametrize("name", ["severe", "Up", "up-rate", ""])
def test_no_other_name_selects_treatments(name, paths, rate_history, rule):
    with pytest.raises(ValueError, match="must state is_up"):
        Scenario(name, *paths)
    for function in (ten_year_level, treasury_paths):
        with pytest.raises(ValueError, match="neither 'down' nor 'up'"):
            function(rate_history, name, rule)
    assert Scenario(name, *paths, is_up=True).is_up


def test_a_renamed_scenario_keeps_its_treatments_and_cannot_pass_for_the_other(scenarios):
    assert replace(scenarios["up"], name="severe").is_up
    with pytest.raises(ValueError, match="down-rate scenario cannot have is_up=True"):
        replace(scenarios["up"], name="down")
