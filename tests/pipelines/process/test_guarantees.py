"""The eight guarantees of docs/architecture.md, checked after every step of a random history.

They are judged from the raw records and the notebook of who did what, not by the process's own queries.
"""

import json
import logging
import pickle
import zipfile
from io import BytesIO

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from pipelines.capital import steps as capital_steps
from pipelines.core.decisions import decision_on
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.store import Key
from pipelines.filings.rbc_report.steps import check_report, receive_report
from pipelines.process import reports, review, shown
from pipelines.process import run as runs
from pipelines.process.anomalies import review_sheet
from pipelines.process.status import quarter_status
from pipelines.process.verify import journal_damage
from tests.pipelines.process import light
from tests.pipelines.process.agency import FILES, KEYS, REVIEWERS, Agency
from tests.pipelines.process.homes import QUARTER

STEPS = {"capital": "FNM capital", "hpi": "HPI", "average_loan_size": "loan size", "aoltv": "AOLTV"}


class Audited(Agency):
    def __init__(self):
        super().__init__()
        self.stored, self.mails, self.backfilled, self.rejections = {}, {}, set(), []
        self.journal = []
        self.in_force = {}
        """By the digest of a version: the details of the last decision on it."""

    def audit(self):
        new = self.new_versions()
        paths = [path for path in self.home.glob("mail/written/*") if path.suffix and path not in self.mails]
        self.mails |= {path: pickle.loads(path.read_bytes()) for path in paths}
        if self.act.backfill:
            self.backfilled |= {version.digest for version in new}
        for version in new:
            self.reports_and_classifications_change_only_as_allowed(version)
            self.filings_are_taken_whole(version)
            if version.key.dataset.startswith("review_"):
                self.audit_decision(version)
        self.the_journal_is_the_record(new)
        self.rejections_stay_on_show()
        if not (new or paths or self.act.verb in ("run", "watch")):
            return
        self.nothing_goes_out_unapproved(new, [self.mails[path] for path in paths])
        self.neither_enterprise_learns_of_the_other([self.mails[path] for path in paths])
        self.what_is_wrong_shows(new)

    def new_versions(self):
        paths = [path for path in self.store.root.glob("*/*/*/v*") if path not in self.stored]
        for path in paths:
            self.stored[path] = self.store.resolve(json.loads((path / "manifest.json").read_text()))
        return [self.stored[path] for path in sorted(paths)]

    def the_journal_is_the_record(self, new):
        if not new:
            return
        lines = (self.home / "journal.jsonl").read_text().splitlines()
        assert lines[: len(self.journal)] == self.journal, "8: the journal was rewritten"
        assert len(lines) == len(self.stored), "8: a version is not in the journal"
        for entry in map(json.loads, lines[len(self.journal) :]):
            if entry["dataset"].startswith(("review_", "classification")) and not self.act.backfill:
                assert entry["who"] == self.act.person and entry["why"], "8: not who decided"
        self.journal = lines
        assert not list(journal_damage(self.store)), "8: a sound home is called damaged"
        aside = new[-1].path.rename(self.home / "aside")
        assert list(journal_damage(self.store)), "8: a loss went unnoticed"
        aside.rename(new[-1].path)

    def reports_and_classifications_change_only_as_allowed(self, version):
        if version.key.dataset == "rbc_report" and version.number > 1:
            assert self.act.verb == "amend", "1: a report was replaced"
        if version.key.dataset == "classification":
            assert self.act.person == "director", "1: not the Director's classification"
            assert version.number == 1 or self.act.verb == "supersede", "1: a final one was replaced"

    def audit_decision(self, record):
        act, decision, subject = self.act, record.details, self.store.input_of(record, "reviewed")
        if act.backfill:
            assert decision["reviewer"] in self.standing_from, "3: no such standing approval"
            assert subject.digest in self.backfilled, "3: a standing approval covered live work"
        else:
            made = (decision["reviewer"], decision["approved"]) == (act.person, act.approves)
            assert made and act.person in REVIEWERS, "3: a name on a decision that it did not make"
        assert not act.saw or subject.digest == act.saw.digest, "2: decided on what was not shown"
        if not self.in_force.get(subject.digest, {"approved": True})["approved"] and decision["approved"]:
            assert act.verb == "command", "2: a rejection was overturned unseen"
        self.in_force[subject.digest] = decision | {"standing": act.backfill}
        if not decision["approved"]:
            self.rejections.append((subject, decision["reason"]))
            assert act.crashed or self.was_mailed("Rejected", decision["reason"]), "7: a silent rejection"

    def rejections_stay_on_show(self):
        for dag in self.act.forms_opened:
            decision = self.in_force.get(dag.holds.digest, {"approved": True})
            assert decision["approved"] or decision["reason"] in dag.form_text, "2: a rejection was reopened"
        for subject, reason in self.rejections:
            sheet = review_sheet(self.store, self.store.require(subject.key))
            assert reason in " ".join(sheet.summary), "2: a rejection is not shown"

    def approved(self, version, *, standing_will_do):
        decision = self.in_force.get(version.digest)
        return decision and decision["approved"] and (standing_will_do or not decision["standing"])

    def nothing_goes_out_unapproved(self, new, mails):
        for record in new:
            if record.key.dataset.startswith("published_"):
                assert self.approved(self.store.input_of(record, "published"), standing_will_do=False), (
                    "4: published"
                )
            if record.key.dataset == "classification":
                self.audit_result(self.store.version(KEYS["capital"], record.details["result"]), final=True)
        for mail in mails:
            if "Proposed" in mail.subject:
                results = (each for each in self.stored.values() if each.key.dataset == "capital")
                sent = mail.attachments["capital.json"]
                self.audit_result(next(r for r in results if r.file("capital.json").read_bytes() == sent))
        for name, key in KEYS.items():
            if publication := self.store.latest(Key(f"published_{name}", key.quarter)):
                posted = self.store.input_of(publication, "published")
                assert self.approved(posted, standing_will_do=False), "4: what is public stands rejected"

    def audit_result(self, result, final=False):
        assert self.approved(result, standing_will_do=final), "4: an unapproved result"
        for name in ("hpi", "aoltv"):
            assert self.approved(self.store.input_of(result, name), standing_will_do=True), (
                "4: an unapproved input"
            )

    def filings_are_taken_whole(self, version):
        assert not version.damage(), "5: half written"
        if version.key.dataset in ("rbc_report", "loan_totals"):
            filing = self.store.input_of(version, "filing")
            [content] = [filing.file(name).read_text() for name in filing.manifest["files"]]
            assert content != "bad" and content in self.filed[version.key.enterprise], "5: not what was filed"

    def neither_enterprise_learns_of_the_other(self, mails):
        loans = self.store.versions(KEYS["average_loan_size"]) if mails else []
        totals = {str(version.frame("average_loan_size")["total_amount"][0]) for version in loans}
        public = {path.name: path.read_bytes() for path in self.home.glob("public/*/*/*.*")}
        for own, other in (ENTERPRISES, reversed(ENTERPRISES)):
            sent = [mail for mail in mails if own in mail.to]
            files = [*public.items(), *(each for mail in sent for each in mail.attachments.items())]
            known = " ".join([*(str(mail) for mail in sent), *(readable(*file) for file in files)])
            secrets = (self.filed[other] | totals) - {"bad"}
            assert not [each for each in secrets if each in known.replace(",", "")], "6: a figure leaked"

    def what_is_wrong_shows(self, new):
        status = {
            quarter: quarter_status(self.store, quarter) for quarter in {k.quarter for k in KEYS.values()}
        }
        for name, key in KEYS.items():
            latest = self.store.latest(key)
            if latest and not self.in_force.get(latest.digest, {"approved": True})["approved"]:
                shown = status[key.quarter][STEPS[name]]
                # A newer filing that could not be used is the more pressing news.
                assert "REJECTED" in shown or shown in ("REFUSED", "received"), (
                    "7: a rejection is not in the status"
                )
        if self.act.crashed:
            return
        for filing in new:
            if filing.key == Key("loan_filing", QUARTER, "FNM") and filing.filed[0].read_text() == "bad":
                assert status[QUARTER]["FNM loans"] == "REFUSED" and self.was_mailed("Refused"), (
                    "7: a silent refusal"
                )
        reports = self.store.versions(Key("rbc_report", QUARTER, "FNM"))
        in_inbox = (self.home / "inbox" / FILES["capital"]).read_text()
        looked = self.act.verb in ("run", "watch") and not self.act.error
        if looked and len(reports) == 1 and in_inbox != str(reports[0].details["numbers"][0]):
            noticed = status[QUARTER]["FNM report"] in ("CHANGED", "received")
            assert noticed and self.was_mailed("Changed after acceptance"), "7: an edit was silently ignored"

    def was_mailed(self, subject, words=""):
        return any(subject in mail.subject and words in str(mail) for mail in self.mails.values())


def readable(name, content):
    if name.endswith(".xlsx"):
        return zipfile.ZipFile(BytesIO(content)).read("xl/worksheets/sheet1.xml").decode()
    return content.decode()


@pytest.fixture
def explore(monkeypatch, caplog):
    light.install(monkeypatch)
    caplog.set_level(logging.ERROR)

    def run():
        budget = settings(
            max_examples=36,
            stateful_step_count=25,
            phases=[Phase.generate],
            derandomize=False,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        )
        run_state_machine_as_test(seed(1750)(lambda: Audited()), settings=budget)

    return run


def test_the_guarantees_hold_in_any_order_of_events(explore):
    explore()


def the_inbox_replaces_a_report(patch):
    def take_in(run):
        receive_report(run.quarter, run.store, run.filer, run.inbox.report(run.quarter, run.filer))
        return check_report(run.quarter, run.store, run.filer)

    patch.setattr(reports, "take_in", take_in)


def a_form_answers_for_any_version(patch):
    patch.setattr(shown, "require_shown_in_form", lambda *_: None)


def the_caller_says_what_is_a_backfill(patch):
    patch.setattr(runs, "kind_of", lambda run_type, form: "backfill" if form.get("backfill") else "manual")


def clearing_reopens_a_rejection(patch):
    patch.setattr(review, "_unless_rejected", decision_on)


def an_unreviewed_hpi_will_do(patch):
    patch.setattr(
        capital_steps, "_approved_hpi", lambda quarter, store: store.require(Key("hpi", quarter - 1))
    )
    patch.setattr(review, "_require_approved_inputs", lambda *_: None)


@pytest.mark.parametrize(
    ("put_back", "broken"),
    [
        (the_inbox_replaces_a_report, "1: a report was replaced|7: an edit was silently ignored"),
        (a_form_answers_for_any_version, "2: decided on what was not shown"),
        (the_caller_says_what_is_a_backfill, "3: a name on a decision"),
        (clearing_reopens_a_rejection, "2: a rejection was (reopened|overturned)"),
        (an_unreviewed_hpi_will_do, "4: an unapproved input"),
    ],
)
def test_the_same_search_finds_a_missing_control(put_back, broken, explore, monkeypatch):
    put_back(monkeypatch)
    with pytest.raises(AssertionError, match=broken):
        explore()
