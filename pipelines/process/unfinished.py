"""What a command stored and did not follow up, as when it was killed. Airflow retries its own tasks."""

from collections.abc import Iterator
from shlex import join
from typing import NamedTuple

from pipelines.capital.basis import CLASSIFICATION, basis_result
from pipelines.capital.steps import CAPITAL, result_of
from pipelines.core import calendar
from pipelines.core.decisions import REVIEW, decision_on
from pipelines.core.publications import published_version
from pipelines.core.store import Key, Version
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.market.hpi.steps import HPI
from pipelines.process.datasets import PUBLIC_FILES, REFUSAL
from pipelines.process.mail.capital import final_key, proposal_key
from pipelines.process.mail.outbox import Outbox
from pipelines.process.mail.reviews import review_command
from pipelines.process.review import is_proposed, may_go_out
from pipelines.process.run import Run


class Unfinished(NamedTuple):
    key: Key  # of the step
    what: str
    command: str  # that completes it


def unfinished_commands(run: Run) -> list[Unfinished]:
    return [*_reports(run), *_publications(run), *_proposals(run), *_final_notices(run)]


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
        if not (amendment := filing.details.get("amendment")) or (accepted and result_of(store, accepted)):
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
            what = f"{enterprise}'s amended report for {quarter} has had no stress test"
            yield Unfinished(CAPITAL.key(quarter, enterprise), what, join([*words, *given]))


def _publications(run: Run) -> Iterator[Unfinished]:
    store = run.store
    for key in (key for name in PUBLIC_FILES for key in store.keys(name)):
        version, posted = store.require(key), published_version(store, key)
        held = key.dataset == HPI.name and run.today <= calendar.hpi_released(key.quarter)
        owed = _by_command(store.latest(REVIEW.about(key))) and may_go_out(store, version) and not held
        if owed and not (posted and posted.digest == version.digest):
            yield Unfinished(key, f"{version} is approved and not published", "rbc publish")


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
            again = join(["--as", decision.reviewer, "--reason", decision.reason])
            command = f"{review_command('approve', result)} {again}"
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
