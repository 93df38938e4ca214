"""Mail about what has not happened: a missing file, a deadline at risk, a failed task."""

from collections.abc import Sequence
from datetime import date

from pipelines.core.errors import MAX_FAULTS_SHOWN, InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.settings import BadSettings
from pipelines.core.store import Version
from pipelines.process.mail.intake import Filing
from pipelines.process.mail.message import STAFF, Message, staff_for
from pipelines.process.review_sheet import title_of


def missing(filing: Filing, due: date, where: str) -> Message:
    return Message(
        key=f"missing {filing}",
        to=filing.staff,
        subject=f"Overdue: {filing}",
        tone="attention",
        paragraphs=[
            f"Due on {due}, and not yet in {where}.",
            "A run in Airflow waits, and goes on by itself when the files arrive.",
        ],
        about=filing.enterprise,
    )


def unfinished(filing: Filing, due: date, files: Sequence[str]) -> Message:
    return Message(
        key=f"unfinished {filing}",
        to=filing.staff,
        subject=f"Overdue: {filing}",
        tone="attention",
        paragraphs=[
            f"Due on {due}, and still arriving. A run in Airflow waits until these files are renamed. "
            "If their transfer has failed, have them sent again and delete these:"
        ],
        points=files[:MAX_FAULTS_SHOWN],
        about=filing.enterprise,
    )


def held_up(what: str, reason: str) -> Message:
    return Message(
        key=f"held up {what} {reason}",
        to=STAFF,
        subject=f"Held up: {what}",
        tone="attention",
        paragraphs=[f"{reason}.", "Runs in Airflow wait, and go on by themselves once that is put right."],
    )


def stale_table(table: Quarter, amended: Version) -> Message:
    filing = Filing("RBC Report", amended.key.quarter, amended.key.enterprise)
    return Message(
        key=f"stale aoltv {table} {amended}",
        to=STAFF,
        subject=f"Out of date: the {table} AOLTV table",
        tone="attention",
        paragraphs=[
            f"It was built on {filing}, which has since been amended.",
            "It stays in force. To replace it, start aoltv_table for that quarter and review the new table.",
        ],
        about=filing.enterprise,
    )


def deadline(duty: str, due: date, *, missed: bool, state: str, staff: Sequence[str] = STAFF) -> Message:
    standing = "missed" if missed else "at risk"
    return Message(
        key=f"deadline {standing} {duty} {due}",
        to=staff,
        subject=f"Deadline {standing}: {duty}",
        tone="bad" if missed else "attention",
        paragraphs=[
            f"The last day is {due:%A}, {due}. {state}",
            "`rbc status` shows where the quarter stands.",
        ],
    )


def task_failed(
    task: str, attempt: str, error: object, link: str | None, staff: Sequence[str] = STAFF
) -> Message:
    """`attempt` tells this failure from another of the same task."""
    return Message(
        key=f"failed {task} {attempt}",
        to=staff,
        subject=f"Task failed: {task}",
        tone="bad",
        paragraphs=[cause_of(error), "The DAG's description in Airflow says how to go on."],
        link=link,
    )


def overlooked(version: Version, command: str) -> Message:
    return Message(
        key=f"overlooked {version}",
        to=staff_for(version.key.dataset),
        subject=f"Still not reviewed: {title_of(version)}",
        tone="attention",
        paragraphs=[f"Version {version.number} has waited over two business days. See `{command}`."],
        about=version.key.enterprise,
    )


def stuck(what: str, action: str, today: date) -> Message:
    """Once a day, for as long as it lasts."""
    return Message(
        key=f"stuck {what} {today} {action}",
        to=STAFF,
        subject=f"Stuck: {what[:100]}",
        tone="bad",
        paragraphs=[f"{what}.", action],
    )


def backfill_failed(task: str, today: date, error: object, link: str | None) -> Message:
    """One a day, however many of a backfill's tasks fail."""
    return Message(
        key=f"failed backfill {today}",
        to=STAFF,
        subject=f"Backfill task failed: {task}",
        tone="bad",
        paragraphs=[cause_of(error), "Other failures in backfills today are not mailed: see `rbc status`."],
        link=link,
    )


def cause_of(error: object) -> str:
    """Only our own messages are passed on. A refusal, or a library's error, may quote a loan's record."""
    if isinstance(error, BadSettings):
        return f"The settings were faulty, and no task runs while they are. {error}"
    if isinstance(error, InputRefused):
        return f"The input was refused. Faults found: {error.total:,}. The task's log lists them."
    if isinstance(error, ProcessError):
        return str(error)
    if isinstance(error, BaseException):
        return f"It raised {type(error).__name__}. The task's log has the details."
    return "It was ended from outside: killed, as by a lack of memory, or marked failed by someone."
