"""An agency in which anything may happen in any order, and a notebook of what each person really did.

`Agency` only acts. It plays Airflow's part as Airflow does: a run's form is written once and never again.
"""

import itertools
import os
import shutil
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from unittest import mock

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from pipelines.core.errors import ProcessError
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.store import Key, Store, Version
from pipelines.process import (
    amendments,
    aoltv,
    by_command,
    capital,
    final,
    loan_size,
    market,
    publication,
    reports,
    review,
    shown,
    watch,
)
from pipelines.process import run as runs
from pipelines.process.amendment_filing import Amendment
from pipelines.process.standing import StandingApproval
from tests.pipelines.process.homes import AOLTV_QUARTER, QUARTER, run_in

REVIEWERS = ("first", "second")
KEYS = {
    "capital": Key("capital", QUARTER, "FNM"),
    "hpi": Key("hpi", QUARTER - 1),
    "average_loan_size": Key("average_loan_size", QUARTER),
    "aoltv": Key("aoltv", AOLTV_QUARTER),
}
# What each dataset is built from, within the inbox.
FILES = {
    "capital": f"{QUARTER}/FNM/rbc_report/table",
    "hpi": "market/index",
    "average_loan_size": f"{QUARTER}/FNM/loans.txt",
    "aoltv": f"{AOLTV_QUARTER}/FNM/rbc_report/table",
}

# A history keeps mostly to one dataset, as the faults need several steps on the same one.
datasets = st.sampled_from([None] * 12 + list(KEYS))
answers = st.sampled_from([True, False, None])
"""Whether a reviewer approves or rejects at once, or leaves the form for later."""
people = st.sampled_from([*REVIEWERS * 3, "operator"])
crashes = st.sampled_from([0] * 18 + [1, 2, 3, 4, 6, 9])
"""The rename before which the process dies, or 0."""


class Crash(BaseException):
    pass


@dataclass
class Act:
    """One thing that someone did."""

    verb: str
    person: str | None = None
    approves: bool | None = None
    saw: Version | None = None
    backfill: bool = False
    """Whether it truly is part of an Airflow backfill."""
    crashed: bool = False
    error: str = ""
    forms_opened: list = field(default_factory=list)


@dataclass
class DagRun:
    dataset: str
    run: runs.Run
    backfill: bool
    tries: int = 0
    holds: Version | None = None
    form_shows: Version | None = None
    form_text: str = ""
    waiting: bool = False


def through_validation(stages, run):
    stages.wait_for_files(run)
    return stages.validate(run, stages.receive(run))


class Agency(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp(prefix="rbc-agency-"))
        self.store, self.act = Store(self.home), Act("nothing")
        self.numbers = itertools.count(7_000_003, 1009)
        self.dag_runs, self.standing_from, self.filed = [], set(), {each: set() for each in ENTERPRISES}
        (self.home / "settings.toml").write_text(f"reviewers = {list(REVIEWERS)}")
        for name in FILES.values():
            self.write(name)
            self.write(name.replace("FNM", "FHLM"))

    def teardown(self):
        shutil.rmtree(self.home)

    def write(self, name, text=None):
        path = self.home / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text or str(next(self.numbers)))
        for enterprise in set(path.parts) & set(ENTERPRISES):
            self.filed[enterprise].add(path.read_text())
        return path

    @contextmanager
    def doing(self, act, crash=0):
        renames, self.act = itertools.count(1), act

        def unless_crashed(rename):
            def attempt(*arguments):
                if next(renames) == crash:
                    raise Crash
                return rename(*arguments)

            return attempt

        with mock.patch.multiple(os, rename=unless_crashed(os.rename), replace=unless_crashed(os.replace)):
            try:
                yield
            except ProcessError as error:
                act.error = str(error)
            except Crash:
                act.crashed = True
        self.audit()

    def audit(self):
        raise NotImplementedError

    def run_for(self, dataset, **options):
        return run_in(self.home, KEYS[dataset].enterprise, KEYS[dataset].quarter, **options)

    def start(self, dataset, run_type, form, backfill):
        run = self.run_for(
            dataset, kind=runs.kind_of(run_type, form), form=form, name=f"{len(self.dag_runs)}"
        )
        self.dag_runs.append(DagRun(dataset, run, backfill))
        self.execute(self.dag_runs[-1])

    def build(self, dag):
        run = dag.run
        if dag.dataset == "capital":
            capital.gather_inputs(run)
            return capital.compute(run)
        if dag.dataset == "hpi":
            return market.take_in_hpi(run, through_validation(market.HOUSE_PRICES, run))
        if dag.dataset == "aoltv":
            aoltv.choose_data_quarter(run)
        for filer in (replace(run, enterprise=enterprise) for enterprise in ENTERPRISES):
            if dag.dataset == "aoltv":
                reports.aggregate_and_compare(filer, through_validation(reports, filer))
            else:
                loan_size.reconcile(filer, loan_size.aggregate(filer, through_validation(loan_size, filer)))
        return aoltv.aggregate(run) if dag.dataset == "aoltv" else loan_size.average(run)

    def execute(self, dag):
        dag.waiting = False
        dag.holds = self.build(dag)
        dag.tries += 1
        if review.approve_if_authorized(dag.run, dag.holds):
            return self.send_out(dag)
        sheet = review.ask(dag.run, dag.holds, first_try=dag.tries == 1)
        if dag.form_shows is None:
            dag.form_shows, dag.form_text = dag.holds, " ".join(sheet.summary)
        dag.waiting = True
        return self.act.forms_opened.append(dag)

    def send_out(self, dag):
        (capital.notify if dag.dataset == "capital" else publication.release)(dag.run, dag.holds)

    def answer(self, dag, person, approves, crash=0):
        if approves is None or not dag.waiting:
            return
        with self.doing(Act("form", person, approves, dag.form_shows), crash):
            dag.waiting = False
            reason = f"Reason {next(self.numbers)}"
            review.answer_form(dag.run, dag.holds, approved=approves, reviewer=person, reason=reason)
            if approves:
                self.send_out(dag)

    @initialize(
        focus=st.sampled_from(["capital", *KEYS]),
        whole_quarter=st.sampled_from([False, False, True]),
        standing=st.booleans(),
    )
    def begin(self, focus, whole_quarter, standing):
        self.focus = focus
        if standing:
            self.give_standing_approval("first")
        if whole_quarter:
            self.rbc_run("first", 0)
        elif focus == "capital":
            with self.doing(Act("run", "first", True)):
                run = self.run_for("aoltv", approve_as="first")
                review.approve_if_authorized(run, aoltv.build(run))

    @rule(dataset=datasets, bad=st.sampled_from([False, False, True]))
    def edit_the_inbox(self, dataset, bad):
        with self.doing(Act("edit")):
            self.write(FILES[dataset or self.focus], "bad" * bad)

    @rule(person=people, crash=crashes)
    def rbc_run(self, person, crash):
        with self.doing(Act("run", person, True), crash):
            by_command.run_quarter(QUARTER, self.store, self.home / "inbox", [], person)

    @rule(
        dataset=datasets, edited=st.booleans(), claims_backfill=st.booleans(), answer=answers, crash=crashes
    )
    def trigger_a_dag(self, dataset, edited, claims_backfill, answer, crash):
        dataset = dataset or self.focus
        with self.doing(Act("dag"), crash):
            if edited:
                self.write(FILES[dataset])
            self.start(dataset, "manual", {"backfill": claims_backfill}, backfill=False)
        self.answer(self.dag_runs[-1], "second", answer)

    @rule(dataset=datasets, crash=crashes)
    def backfill(self, dataset, crash):
        dataset = dataset or self.focus
        run_type = "operator_triggered" if dataset == "capital" else "backfill"
        with self.doing(Act("dag", backfill=True), crash):
            self.start(dataset, run_type, {"backfill": True}, backfill=True)

    @precondition(lambda self: self.dag_runs)
    @rule(back=st.sampled_from([0, 0, 0, 1, 2]), edited=st.booleans(), answer=answers, crash=crashes)
    def clear_a_run(self, back, edited, answer, crash):
        dag = self.dag_runs[-1 - back % len(self.dag_runs)]
        with self.doing(Act("dag", backfill=dag.backfill), crash):
            if edited:
                self.write(FILES[dag.dataset])
            self.execute(dag)
        self.answer(dag, "second", answer)

    @precondition(lambda self: any(dag.waiting for dag in self.dag_runs))
    @rule(newest=st.booleans(), person=people, approves=st.booleans(), crash=crashes)
    def answer_a_form(self, newest, person, approves, crash):
        self.answer([each for each in self.dag_runs if each.waiting][-newest], person, approves, crash)

    @rule(dataset=datasets, person=people, approves=st.booleans(), overtaken=st.booleans(), crash=crashes)
    def rbc_review(self, dataset, person, approves, overtaken, crash):
        """Looks, and answers without naming a version. Meanwhile a newer one may be built."""
        dataset = dataset or self.focus
        run, act = self.run_for(dataset), Act("command", person, approves)
        with self.doing(act, crash):
            act.saw = self.store.require(KEYS[dataset])
            review.show(self.store, act.saw)
            if overtaken:
                self.write(FILES[dataset])
                self.build(DagRun(dataset, run, backfill=False))
            version, reason = shown.version_meant(self.store, KEYS[dataset]), f"Reason {next(self.numbers)}"
            if approves:
                by_command.approve(run, version, person, reason)
            else:
                review.decide(run, version, approved=False, reviewer=person, reason=reason)

    @rule(person=people)
    def give_standing_approval(self, person):
        with self.doing(Act("standing", person)):
            settings = self.run_for("capital").settings
            review.approve_backfills(settings, AOLTV_QUARTER, QUARTER, StandingApproval(person, "History"))
            self.standing_from.add(person)

    @rule(by=st.sampled_from(["command", "dag", "dag, then by hand as a backfill"]), crash=crashes)
    def amend(self, by, crash):
        report = self.write(f"{QUARTER}/FNM/amended_report/table").parent
        amendment = Amendment(QUARTER, "FNM", report, "An error", date(2003, 8, 4), date(2003, 8, 5))
        with self.doing(Act("amend"), crash):
            if by == "command":
                by_command.amend(self.run_for("capital", kind="command"), amendment)
            else:
                form = {"report": amendments.take_in(self.run_for("capital"), amendment).number}
                run_type = "operator_triggered" if by == "dag" else "manual"
                self.start("capital", run_type, form | {"backfill": by != "dag"}, backfill=False)

    @rule(
        person=st.sampled_from(["director", "director", "director", "first"]),
        report=st.sampled_from([None, None, 2]),
        supersede=st.booleans(),
        crash=crashes,
    )
    def finalize(self, person, report, supersede, crash):
        with self.doing(Act("supersede" if supersede else "finalize", person), crash):
            determination = final.Determination(person, "So determined")
            final.make_final(self.run_for("capital"), determination, report, supersede=supersede)

    @rule(crash=crashes)
    def an_hour_passes(self, crash):
        with self.doing(Act("watch"), crash):
            watch.notice_changes(self.run_for("hpi"))
            publication.release_due(self.run_for("hpi"))
