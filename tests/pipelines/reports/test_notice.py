import shutil

from pipelines.core.decisions import record_decision
from pipelines.core.store import Key, Store
from pipelines.core.templates import dollars
from pipelines.process.final import Determination, finalize
from pipelines.process.mail import capital as mails
from pipelines.reports.notice import notice_page
from tests.pipelines.reports.pages import QUARTER, figures_in, text_of

KEY = Key("capital", QUARTER, "FNM")


def test_a_notice_is_a_draft_until_approved_and_final_only_when_the_director_says_so(eventful, tmp_path):
    store = Store(shutil.copytree(eventful.undecided.home, tmp_path / "home"))
    original, amended = store.versions(KEY)

    def notice(result=amended):
        return text_of(notice_page(store, result))

    assert "Draft notice" in notice() and "awaits review" in notice()
    record_decision(store, amended, False, "analyst", "wrong")
    assert "Draft notice" in notice() and "rejected" in notice()
    record_decision(store, amended, True, "analyst", "right")
    assert "Notice of proposed" in notice() and "Draft" not in notice()
    finalize(store, store.input_of(amended, "report"), Determination("the Director", "It is sound."))
    assert "Notice of final" in notice() and "version 2 of the RBC Report, an amendment" in notice()

    record_decision(store, original, True, "analyst", "right")
    finalize(store, store.input_of(original, "report"), Determination("the Director", "No."), supersede=True)
    assert "replaces the final classification on version 2" in notice(original)
    assert "Notice of final" not in notice(amended)


def test_a_notice_gives_the_treatment_of_new_activities_and_nothing_of_the_other_enterprise(finished):
    for own, other, other_name in (("FNM", "FHLM", "Freddie"), ("FHLM", "FNM", "Fannie")):
        notice = (finished.out / "capital" / own / "notice.html").read_text(encoding="utf-8")
        ours, theirs = figures_in(finished.out, own), figures_in(finished.out, other)
        [activity] = ours["new_activities"]
        assert activity["treatment"] in text_of(notice) and "Not an agency publication" in notice
        assert other not in notice and other_name not in notice
        for name in ("risk_based_capital", "total_capital", "core_capital"):
            assert dollars(ours[name]) in notice and dollars(theirs[name]) not in notice


def test_a_shortfall_is_worded_as_one(eventful):
    found, notice = figures_in(eventful.out, "FNM"), text_of(eventful.out / "capital" / "FNM" / "notice.html")
    assert f"Fannie Mae is {found['classification']}" in notice and "undercapitalized" in notice
    assert f"{dollars(found['minimum_capital'] - found['core_capital'])} below the minimum" in notice


def test_the_mail_carries_the_same_notice(finished):
    mail = mails.proposed(finished.store, finished.store.require(KEY))
    assert mail.attachments["notice.html"] == (finished.out / "capital" / "FNM" / "notice.html").read_bytes()
