"""A damaged report never becomes a figure unremarked, and a clean one raises no alarm."""

import pytest

from pipelines.core.inbox import Inbox
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import TINY
from tests.pipelines.process.damages import DAMAGES
from tests.pipelines.process.trial import FIRST, LAST, THROUGH, Trial, false_alarms

MATERIAL = 0.01


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    write_sample(FIRST, folder / "inbox", size=TINY, through=LAST)
    return Trial(Inbox(folder / "inbox"), folder)


@pytest.mark.parametrize("name", DAMAGES)
def test_a_damage_that_moves_the_requirement_is_refused_or_leads_the_mail(name, trial):
    *outcomes, report = trial.outcomes(name)
    assert THROUGH not in outcomes or abs(trial.move(report)) <= MATERIAL


def test_23_clean_quarters_raise_no_alarm(trial):
    leads = false_alarms(trial.inbox)
    assert len(leads) == 23 * 2 * 2
    assert {filing: lead for filing, lead in leads.items() if lead} == {}
