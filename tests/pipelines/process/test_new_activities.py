"""Section 3.11.3: the agency decides a new activity's treatment, and makes it public once it is final."""

from pipelines.capital.basis import basis_result, figures
from pipelines.process.anomalies import review_sheet
from tests.pipelines.process.homes import QUARTER, finalize
from tests.pipelines.process.mail.mailbox import written

APPLIED = "Modelled as an item under the alternative modeling treatments (liability), by section 3.9"
SUBJECT = "Notice of the treatment"


def activity_in(store):
    [activity] = figures(basis_result(store, QUARTER, "FNM"))["new_activities"]
    return activity


def front_page(store):
    return (store.home / "public" / "index.html").read_text()


def test_the_reviewer_is_told_the_treatment_beside_the_suggestion(finished):
    sheet = review_sheet(finished.store, basis_result(finished.store, QUARTER, "FNM"))
    [line] = [each for each in sheet.anomalies if "New activity" in each]
    assert APPLIED in line and line.endswith(f"suggests: {activity_in(finished.store)['treatment']}")


def test_a_final_classification_tells_everyone_once_and_quotes_nothing_filed(finished_store, rbc):
    home, activity = finished_store.home, activity_in(finished_store)
    assert APPLIED not in front_page(finished_store)
    assert APPLIED in finalize(rbc, home).out
    assert finalize(rbc, home).code == rbc("verify", "--home", home).code == 0

    mails = written(home, SUBJECT)
    assert len(mails) == 3
    for text in (front_page(finished_store), *(" ".join(mail.text.split()) for mail in mails)):
        assert APPLIED in text
        secrets = ["FNM", "Fannie", *(activity[name] for name in ("position_id", "description", "treatment"))]
        assert [secret for secret in secrets if secret in text] == []


def test_the_directors_words_are_added_only_by_superseding(finished_store, rbc):
    home, position = finished_store.home, activity_in(finished_store)["position_id"]
    words = ("--treatment", f"{position}=A note <i>indexed</i>, x=y.")
    assert f"It has: {position}" in finalize(rbc, home, "--treatment", "other=A note").err
    assert finalize(rbc, home, "--treatment", "A note").code == 2
    assert written(home, "Final") == [] and finalize(rbc, home).code == 0
    assert "--supersede" in finalize(rbc, home, *words).err
    assert finalize(rbc, home, *words, "--supersede").code == finalize(rbc, home, *words).code == 0

    page = front_page(finished_store)
    assert page.count(APPLIED) == 1 and "A note &lt;i&gt;indexed&lt;/i&gt;, x=y." in page
    assert len(written(home, SUBJECT)) == 6
