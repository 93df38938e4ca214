from pipelines.core.decisions import record_decision
from pipelines.reports.result import shown_result, summary
from tests.pipelines.reports.pages import QUARTER, figures_in


def test_an_amendment_is_not_shown_until_the_director_chooses_it(eventful, finished):
    before, after = (shown_result(store, QUARTER, "FNM") for store in (eventful.undecided, eventful.store))
    assert before.figures == figures_in(finished.out, "FNM")
    assert [other.report.number for other in before.others] == [2]
    assert summary(QUARTER, eventful.undecided) == summary(QUARTER, finished.store)

    assert (after.report.number, after.standing) == (2, "final")
    assert after.figures == figures_in(eventful.out, "FNM") != before.figures
    assert after.others[0].standing != "final"


def test_the_standing_follows_the_last_review(finished_store):
    version = shown_result(finished_store, QUARTER, "FNM").version
    for approved, standing in ((False, "rejected"), (True, "proposed")):
        record_decision(finished_store, version, approved, "analyst", "looked again")
        assert shown_result(finished_store, QUARTER, "FNM").standing == standing
