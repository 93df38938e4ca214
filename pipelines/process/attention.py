"""Whatever is due, late, failed, stuck, ignored or undelivered, each with the next action."""

import json
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from pipelines.capital.basis import newest_results
from pipelines.capital.steps import CAPITAL, inputs_in_force, result_of
from pipelines.core import calendar
from pipelines.core.decisions import decision_on
from pipelines.core.errors import MissingInput
from pipelines.core.home import read_note
from pipelines.core.locks import is_abandoned
from pipelines.core.output import write_atomic
from pipelines.core.quarter import Quarter
from pipelines.core.settings import BadSettings, load_settings, settings_without_faults
from pipelines.core.store import Store, Version
from pipelines.core.store.journal import Journal, lost_versions
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.process import failures
from pipelines.process.datasets import BACKFILL, DATASETS
from pipelines.process.duties import day_made, in_service_since, open_duties, recorded_since, since_file
from pipelines.process.mail import alerts
from pipelines.process.mail.outbox import Outbox
from pipelines.process.mail.reviews import review_command
from pipelines.process.review_sheet import title_of
from pipelines.process.run import Run
from pipelines.process.schedule import JOBS, WASHINGTON
from pipelines.process.standing import standing_approval
from pipelines.process.status import Cell, State, quarter_cells, quarters_in, step_of
from pipelines.process.unfinished import stopped_runs, unfinished_commands

StatusTable = dict[str, dict[str, str]]  # by quarter, then by step

_REVIEW_BUSINESS_DAYS = 2
MONITOR_FILE, MONITOR_LOCK = "monitor.json", ".monitor.lock"
_MONITOR_SILENCE = timedelta(minutes=5)

# For the states of `quarter_cells` that need someone: what has happened, and what to do.
_ADVICE = {
    State.REFUSED: (
        "The files were refused",
        "Have the sender correct what the mail lists, and put the new files in the inbox. "
        "A scheduled run takes them by itself; otherwise clear the task, or give the command again.",
    ),
    State.REJECTED: (
        "A reviewer rejected it",
        "Correct the input and run the quarter again. `rbc review show` has the reason.",
    ),
    State.STALE: (
        "Newer filings have been accepted since it was built",
        "Run its DAG for the quarter, and review the new version.",
    ),
    State.CHANGED: (
        "The inbox differs from what was accepted",
        "Use `rbc amend` for a report, run loan files again, or put the files back.",
    ),
    State.INPUT_NOT_APPROVED: (
        "Its HPI or AOLTV table is not approved",
        "Review them. If one is replaced, run the stress test again.",
    ),
    State.REPLACED: (
        "An earlier release let the inbox replace the accepted report",
        "Have the Director choose a version with `rbc finalize --report-version`.",
    ),
    State.REPOST: ("The public files hold counts and totals", "Run `rbc publish`."),
}


@dataclass(frozen=True)
class Item:
    state: State
    what: str
    action: str
    quarter: str | None = None
    step: str | None = None

    @property
    def alarm(self) -> bool:
        return self.state.alarm

    def __str__(self) -> str:
        return f"{self.state}: {self.what.rstrip('.')}. {self.action}"


def survey(run: Run) -> tuple[StatusTable, list[Item]]:
    """`quarter_status` of each quarter that has a filing or an item, and the items, alarms first.

    The items' states are written into the table.
    """
    lost = list(_lost(run.store))
    try:
        table, items = _survey(run)
    except MissingInput:  # a version that others rest on
        if not lost:
            raise
        return {}, lost
    return table, lost + items


def _survey(run: Run) -> tuple[StatusTable, list[Item]]:
    store, since = run.store, in_service_since(run)
    table = {str(quarter): quarter_cells(store, quarter) for quarter in quarters_in(store)}
    items = [*_settings(run), *_stuck(run), *_failed(run, table), *_undelivered(run)]
    items += [*_advised(table), *_unfinished(run), *_reviews(run, since), *_untested(run)]
    items += [*_backfills(run), *_duties(run, since)]
    items.sort(key=lambda item: not item.alarm)
    for item in items:
        if item.quarter and item.quarter not in table:
            table[item.quarter] = quarter_cells(store, Quarter.parse(item.quarter))
        if item.quarter and item.step:
            steps = table[item.quarter]
            if State.NOTHING in steps[item.step].states:
                steps[item.step] = Cell.of(item.state)
            elif item.alarm and not any(state.alarm for state in steps[item.step].states):
                steps[item.step] += Cell.of(item.state)
    return {when: {step: cell.text for step, cell in table[when].items()} for when in sorted(table)}, items


def overlooked_reviews(run: Run) -> list[Version]:
    since = in_service_since(run)
    return [version for version in undecided(run.store) if _is_overlooked(version, since, run.today)]


def _is_overlooked(version: Version, since: date, today: date) -> bool:
    """Only what was asked for since the home went into service counts."""
    return since <= day_made(version) < calendar.business_days_before(today, _REVIEW_BUSINESS_DAYS)


def untested_reports(run: Run) -> dict[Version, bool]:
    """Of the schedule's quarters, and whether each was accepted before yesterday."""
    if not since_file(run.settings.home).exists():
        return {}
    first, store = JOBS["rbc_report"].latest_started(_end_of(in_service_since(run))), run.store
    reports = (store.require(key) for key in RBC_REPORT.keys(store) if key.quarter >= first)
    yesterday = run.today - timedelta(days=1)
    return {report: day_made(report) < yesterday for report in reports if not result_of(store, report)}


def note_stuck(home: Path, stuck: dict[str, str]) -> None:
    """The monitor's last look at Airflow: for each thing that is stuck, what to do."""
    content = {"at": datetime.now(UTC).isoformat(timespec="seconds"), "stuck": stuck}
    write_atomic(home / MONITOR_FILE, json.dumps(content).encode())


def report_stopped(home: Path) -> None:
    """The monitor stops with the rest, and can tell no one."""
    run, what = Run.of_today(settings_without_faults(home)), "Airflow has stopped"
    action = "A server died, or a process kept dying. Read what `rbc up` printed, and start it again."
    note_stuck(home, {what: action})
    run.mail(alerts.stuck(what, action, run.today))


def _settings(run: Run) -> Iterator[Item]:
    try:
        load_settings(run.settings.home)
    except BadSettings as fault:
        yield Item(State.FAULTY, str(fault), "Correct the settings. No task runs until then.")
    if (file := since_file(run.settings.home)).exists() and not recorded_since(run.settings.home):
        yield Item(State.FAULTY, f"{file}, line 1: is not a date", "Write it as 2003-07-01.")


def _stuck(run: Run) -> Iterator[Item]:
    file = run.settings.home / MONITOR_FILE
    if not file.exists():
        return
    look = read_note(file)
    is_silent = datetime.now(UTC) - datetime.fromisoformat(look["at"]) > _MONITOR_SILENCE
    if is_silent or is_abandoned(run.settings.home / MONITOR_LOCK):
        action = (
            "Start it with `rbc up` or Compose. Until then nothing is taken in, and no review has a form. "
            f"If this home no longer uses Airflow, delete {file}."
        )
        yield Item(State.STUCK, f"Airflow has not been heard from since {look['at']}", action)
    else:
        yield from (Item(State.STUCK, what, action) for what, action in look["stuck"].items())


def _lost(store: Store) -> Iterator[Item]:
    if lost := lost_versions(Journal(store.home), store.every_version()):
        what = f"The store lacks {len(lost):,} of the journal's versions, the first being {lost[0]}"
        yield Item(State.LOST, what, "Restore them from the backup. `rbc verify` names them all.")


def _unfinished(run: Run) -> Iterator[Item]:
    home = shlex.join(["--home", str(run.settings.home)])
    for quarter, note, command in stopped_runs(run):
        action = f"To give it up, delete {note}. Otherwise complete it with `{command} {home}`."
        yield Item(State.UNFINISHED, f"rbc run {quarter} was stopped before its end", action, str(quarter))
    for key, what, command in unfinished_commands(run):
        action = f"Unless its command is still running, complete it with `{command} {home}`."
        yield Item(State.UNFINISHED, what, action, str(key.quarter), step_of(key.dataset, key.enterprise))


def _backfills(run: Run) -> Iterator[Item]:
    """Airflow keeps no trace of the runs of a cancelled backfill that had not begun."""
    store = run.store
    for asked in map(store.require, BACKFILL.keys(store)):
        quarter, late = asked.key.quarter, day_made(asked) < run.today - timedelta(days=1)
        if not standing_approval(store, quarter, backfill=True):
            continue
        keys = [CAPITAL.key(quarter, each) for each in run.inbox.filers(quarter, reports_only=True)]
        if missing := [key for key in (*keys, AVERAGE_LOAN_SIZE.key(quarter)) if not store.latest(key)]:
            action = (
                f"If it was cancelled, run `rbc backfill {quarter} {quarter}`. "
                "To give it up, revoke its standing approval."
            )
            step = step_of(missing[0].dataset, missing[0].enterprise)
            state = State.UNFINISHED if late else State.TO_BACKFILL
            yield Item(state, f"The backfill of {quarter} has not ended", action, str(quarter), step)


def _failed(run: Run, table: dict[str, dict[str, Cell]]) -> Iterator[Item]:
    for failure in {each.subject: each for each in failures.open_failures(run.settings.home)}.values():
        step = step_of(failures.MAKES.get(failure.job, ""), failure.enterprise)
        cells = [cell for name, cell in table.get(str(failure.quarter), {}).items() if step in (None, name)]
        if failure.is_refusal and any(State.REFUSED in cell.states for cell in cells):
            continue
        if failure.job == failures.COMMAND:
            action = "Put that right and run it again."
        elif failure.is_forgotten:
            action = (
                f"Airflow no longer has its run. Put that right and trigger {failure.job} again. "
                f"To give it up, delete {failures.file_of(run.settings.home, failure.attempt)}"
            )
        else:
            amending = failure.job == "amended_report"
            again = "file a new amendment" if amending else "in a backfill repeat `rbc backfill`"
            action = (
                f"Put that right and clear the task, or {again}. "
                f"To give it up, mark its run a success: {failure.link}"
            )
        yield Item(
            State.FAILED, f"{failure}: {' '.join(failure.cause.split())}", action, failure.quarter, step
        )


def _undelivered(run: Run) -> Iterator[Item]:
    for mail in Outbox(run.settings).undelivered():
        action = "Correct the address in the settings" if mail.permanent else "Put the mail server right"
        yield Item(
            State.UNDELIVERED,
            f'"{mail.subject}", since {mail.since:%Y-%m-%d %H:%M}: {mail.cause}',
            f"{action}, then run `rbc mail --retry`.",
        )


def _advised(table: dict[str, dict[str, Cell]]) -> Iterator[Item]:
    for quarter, steps in table.items():
        for step, cell in steps.items():
            for state, (what, action) in _ADVICE.items():
                # Once a classification is final, a later test that was rejected leaves nothing to do.
                if state in cell.states and not (state is State.REJECTED and State.FINAL in cell.states):
                    yield Item(state, f"{quarter} {step}: {what}", action, quarter, step)


def undecided(store: Store) -> list[Version]:
    keys = (key for dataset in DATASETS.values() if dataset.reviewed for key in dataset.keys(store))
    newest = (
        newest_results(store, key.quarter, key.enterprise) if key.enterprise else [store.require(key)]
        for key in keys
    )
    return [version for versions in newest for version in versions if not decision_on(store, version)]


def _reviews(run: Run, since: date) -> Iterator[Item]:
    for version in undecided(run.store):
        state, key = (
            State.IGNORED if _is_overlooked(version, since, run.today) else State.TO_REVIEW,
            version.key,
        )
        action = f"Answer under Required Actions in Airflow, or see `{review_command('show', version)}`."
        yield Item(
            state,
            f"The {title_of(version)} awaits review",
            action,
            str(key.quarter),
            step_of(key.dataset, key.enterprise),
        )


def _untested(run: Run) -> Iterator[Item]:
    for report, late in untested_reports(run).items():
        quarter, step = str(report.key.quarter), step_of(CAPITAL.name, report.key.enterprise)
        try:
            inputs_in_force(report.key.quarter, run.store, str(report.key.enterprise), report)
            action = "See its stress_test run in Airflow, or trigger one."
        except MissingInput as reason:
            action = f"It waits for an input: {reason}"
        yield Item(
            State.STUCK if late else State.TO_TEST, f"{report} has had no stress test", action, quarter, step
        )


def _end_of(day: date) -> datetime:
    return datetime.combine(day, time.max, WASHINGTON)


def _duties(run: Run, since: date) -> Iterator[Item]:
    """Not in a home that is only used for past quarters, through the commands."""
    if not since_file(run.settings.home).exists() and run.store.keys():
        return
    for duty in open_duties(run):
        key, what = duty.key, f"{duty.what}, due {duty.due}"
        if duty.due >= since:
            state = State.OVERDUE if run.today > duty.due else State.DUE
        elif key.quarter == JOBS[duty.job].latest_started(_end_of(run.today)):
            state, what = State.DUE_BEFORE_THE_HOME, f"{what}, before this home existed"
        else:
            continue
        if duty.filing:
            folder = (
                run.inbox.folder(key.quarter, key.enterprise) if key.enterprise else run.inbox.root / "market"
            )
            action = f"Put the files in {folder}. If they are there, {duty.job} has yet to accept them."
        else:
            action = (
                "Review it." if run.store.latest(key) else f"{duty.job} builds it when its files have come."
            )
        yield Item(state, what, action, str(key.quarter), step_of(key.dataset, key.enterprise))
