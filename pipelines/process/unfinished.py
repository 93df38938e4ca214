"""What a command stored and did not follow up, as when it was killed. Airflow retries its own tasks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from shlex import join
from typing import NamedTuple

from pipelines.capital.basis import CLASSIFICATION, basis_result
from pipelines.capital.steps import CAPITAL, result_of
from pipelines.core import calendar
from pipelines.core.decisions import REVIEW, Decision, decision_on
from pipelines.core.full_disk import naming_full_disk
from pipelines.core.home import close_to_others
from pipelines.core.locks import is_abandoned
from pipelines.core.publications import PUBLICATION, published_version
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Version
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.market.hpi.steps import HPI
from pipelines.process.datasets import DATASETS, REFUSAL
from pipelines.process.mail.capital import amendment_key, final_key, proposal_key
from pipelines.process.mail.outbox import Outbox
from pipelines.process.mail.reviews import review_command, review_key
from pipelines.process.publication import posted_damage, public_keys
from pipelines.process.review import is_proposed, may_go_out, news_of_decision
from pipelines.process.run import Run


class Unfinished(NamedTuple):
    key: Key  # of the step
    what: str
    command: str  # that completes it


def unfinished_commands(run: Run) -> list[Unfinished]:
    found = [*_reports(run), *_publications(run), *_decisions(run), *_proposals(run), *_final_notices(run)]
    return list({(each.key, each.command): each for each in found}.values())


@contextmanager
def noting_run(run: Run, command: Sequence[str]) -> Iterator[None]:
    """No record says how far `rbc run` meant to go, so it leaves a note for as long as it has not ended."""
    note = _note_of_run(run.settings.home, run.quarter)
    with naming_full_disk(run.settings.home, "the home"), run.store.lock(note.stem):
        close_to_others(run.settings.home, making=note.parent.name)
        note.write_text(join(command), encoding="utf-8")
        try:
            yield
        except Exception:  # which is kept as a failure
            note.unlink(missing_ok=True)
            raise
        note.unlink(missing_ok=True)


def stopped_runs(run: Run) -> Iterator[tuple[Quarter, Path, str]]:
    """Each with its note and its command."""
    for note in sorted(run.settings.home.glob(str(_note_of_run(Path(), "????Q?")))):
        if is_abandoned(Path(run.store.lock(note.stem).lock_file)):
            with suppress(FileNotFoundError):  # it has just ended
                yield Quarter.parse(note.stem.removeprefix("run-")), note, note.read_text(encoding="utf-8")


def _note_of_run(home: Path, quarter: Quarter | str) -> Path:
    return home / "failures" / f"run-{quarter}.begun"


def _by_command(version: Version | None) -> bool:
    return bool(version and version.manifest.get("actor", {}).get("way") == "command")


def _reports(run: Run) -> Iterator[Unfinished]:
    store = run.store
    for filing in filter(_by_command, map(store.require, REPORT_FILING.keys(store))):
        quarter, enterprise = filing.key.quarter, str(filing.key.enterprise)
        refusal, report = (
            store.latest(REFUSAL.about(filing.key)),
            store.latest(RBC_REPORT.key(quarter, enterprise)),
        )
        accepted = report if report and store.input_of(report, "filing").digest == filing.digest else None
        # A report that `rbc run` only reads for the AOLTV table is owed no test.
        result = accepted and result_of(store, accepted)
        if not (amendment := filing.details.get("amendment")) or (
            accepted and result and _was_told(run, accepted, result)
        ):
            continue
        if accepted or not (refusal and refusal.details["filing"] == filing.number):
            given = (
                part for name in ("reason", "discovered", "filed") for part in (f"--{name}", amendment[name])
            )
            words = [
                "rbc",
                "amend",
                str(quarter),
                "--enterprise",
                enterprise,
                "--report",
                str(filing.filed[0]),
            ]
            lack = "was tested, and its mail was not written" if result else "has had no stress test"
            what = f"{enterprise}'s amended report for {quarter} {lack}"
            yield Unfinished(CAPITAL.key(quarter, enterprise), what, join([*words, *given]))


def _was_told(run: Run, amended: Version, result: Version) -> bool:
    outbox = Outbox(run.settings)
    is_asked = bool(decision_on(run.store, result)) or outbox.has(review_key(result))
    return not _by_command(result) or (is_asked and outbox.has(amendment_key(run.store, result, amended)))


def _publications(run: Run) -> Iterator[Unfinished]:
    store = run.store
    for key in public_keys(store):
        version, posted = store.require(key), published_version(store, key)
        held = key.dataset == HPI.name and run.today <= calendar.hpi_released(key.quarter)
        owed = _by_command(store.latest(REVIEW.about(key))) and may_go_out(store, version) and not held
        if owed and not (posted and posted.digest == version.digest):
            yield Unfinished(key, f"{version} is approved and not published", "rbc publish")
        elif _by_command(store.latest(PUBLICATION.about(key))) and any(posted_damage(store, key)):
            yield Unfinished(key, f"The public files of {key} are not those published", "rbc publish")


def _decisions(run: Run) -> Iterator[Unfinished]:
    store, outbox = run.store, Outbox(run.settings)
    for key in (key for dataset in DATASETS.values() if dataset.reviewed for key in dataset.keys(store)):
        if (record := store.latest(REVIEW.about(key))) and _by_command(record):
            version, decision = store.input_of(record, "reviewed"), Decision(**record.details)
            if not all(outbox.has(each.key) for each in news_of_decision(store, version)):
                what = f"The mail about the decision on {version} was not written"
                yield Unfinished(key, what, _deciding_again(version, decision))


def _deciding_again(version: Version, decision: Decision) -> str:
    command = review_command("approve" if decision.approved else "reject", version)
    return f"{command} {join(['--as', decision.reviewer, '--reason', decision.reason])}"


def _proposals(run: Run) -> Iterator[Unfinished]:
    store = run.store
    for key in CAPITAL.keys(store):
        result = _by_command(store.latest(REVIEW.about(key))) and basis_result(
            store, key.quarter, str(key.enterprise)
        )
        if not (result and is_proposed(store, result)) or Outbox(run.settings).has(
            proposal_key(store, result)
        ):
            continue
        if decision := decision_on(store, result):
            command = _deciding_again(result, decision)
            yield Unfinished(key, f"{result} is approved, and its notice was not written", command)


def _final_notices(run: Run) -> Iterator[Unfinished]:
    for record in filter(_by_command, map(run.store.require, CLASSIFICATION.keys(run.store))):
        if not Outbox(run.settings).has(final_key(record)):
            key, details = record.key, record.details
            words = ["rbc", "finalize", str(key.quarter), "--enterprise", str(key.enterprise)]
            words += ["--report-version", str(details["report"]), "--as", details["director"]]
            what = f"{key.enterprise}'s class for {key.quarter} is final, and its notice was not written"
            yield Unfinished(
                CAPITAL.key(key.quarter, key.enterprise), what, join([*words, "--reason", details["reason"]])
            )
