"""A damaged report never becomes a figure unremarked, and a clean one raises no alarm."""

import re

import pytest

from pipelines.core.inbox import Inbox
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import TINY
from tests.pipelines.process.damages import DAMAGES
from tests.pipelines.process.trial import FIRST, LAST, THROUGH, Trial, false_alarms

MATERIAL = 0.01
NEW_IN_2007 = "futures|reverse_mortgages|alternative_items"


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    write_sample(FIRST, folder / "inbox", size=TINY, through=LAST)
    return Trial(Inbox(folder / "inbox"), folder)


@pytest.mark.parametrize("name", DAMAGES)
def test_a_damage_that_moves_the_requirement_is_refused_or_leads_the_mail(name, trial):
    *outcomes, report = trial.outcomes(name)
    assert THROUGH not in outcomes or abs(trial.move(report)) <= MATERIAL


def test_23_clean_quarters_raise_no_alarm_but_for_the_tables_gained_in_2007(trial):
    leads = false_alarms(trial.inbox)
    assert len(leads) == 23 * 2 * 2
    for enterprise in ("FNM", "FHLM"):
        # Reverse mortgages leave alternative_items for a table of their own.
        named = [re.findall(NEW_IN_2007, doubt) for doubt in leads.pop(("2007Q1", enterprise, "report"))]
        assert all(named) and {"futures", "reverse_mortgages"} <= {tables[0] for tables in named}
    assert {filing: lead for filing, lead in leads.items() if lead} == {}
