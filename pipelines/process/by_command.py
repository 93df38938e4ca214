"""What the DAGs wire, for the commands: the same steps in the same order, and no rule of its own."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pipelines.capital.steps import CAPITAL
from pipelines.core.calendar import aoltv_quarter, hpi_quarter
from pipelines.core.decisions import Decision
from pipelines.core.errors import MissingInput
from pipelines.core.home import NOT_A_FOLDER, is_url
from pipelines.core.inbox import Inbox
from pipelines.core.progress import progress
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.settings import load_settings
from pipelines.core.store import Store, Version
from pipelines.filings.derived.home import require_same_kind
from pipelines.process import (
    amendments,
    aoltv,
    capital,
    failures,
    loan_size,
    market,
    publication,
    reports,
    review,
)
from pipelines.process.amendment_filing import Amendment
from pipelines.process.run import Run
from pipelines.process.unfinished import noting_run

_LOG = logging.getLogger(__name__)
_WHOLE_QUARTER = (failures.COMMAND, "interest_rates", "rbc_report", "average_loan_size")


def run_quarter(
    quarter: Quarter,
    store: Store,
    inbox: Inbox | Path,
    market_paths: Sequence[Path],
    reviewer: str,
    strict: bool = False,
    rule: str | None = None,
) -> list[Version]:
    """Returns each Enterprise's result. Nothing is published or proposed unless every step succeeds."""
    settings, root = load_settings(store.home), inbox.root if isinstance(inbox, Inbox) else inbox
    settings = replace(
        settings, inbox=root, market=tuple(market_paths) or settings.market, rule=rule or settings.rule
    )
    if not settings.names_reviewers:
        settings = replace(settings, reviewers=(reviewer,))
    review.require_reviewer(settings, reviewer)
    run = Run(settings, quarter, kind="command", approve_as=reviewer)
    if not root.is_dir():
        raise MissingInput(f"{root}: {NOT_A_FOLDER if is_url(str(root)) else 'no such folder'}")
    if not run.market:
        raise MissingInput(f"{root}: has no market folder; give rate and HPI files with --market")
    if any(run.inbox.loan_files(quarter, each) for each in ENTERPRISES):
        require_same_kind(store, run.inbox.derived)

    words = ["rbc", "run", str(quarter), "--inbox", str(root.absolute()), "--approve-as", reviewer]
    words += [word for path in market_paths for word in ("--market", str(Path(path).absolute()))]
    words += [*["--strict"] * strict, *(["--rule", str(rule)] if rule else []), "--out", "results"]
    try:
        with noting_run(run, words):
            results = _whole_quarter(run, strict)
    except Exception as error:
        # Not mailed: whoever typed the command sees it.
        failure = failures.failure_of(run, f"run-{quarter}", failures.COMMAND, "", error)
        failures.keep(
            settings.home, replace(failure, cause=failure.cause.replace("task's log", "command's output"))
        )
        raise
    failures.resolve(settings.home, lambda each: each.quarter == str(quarter) and each.job in _WHOLE_QUARTER)
    return results


def amend(run: Run, amendment: Amendment) -> tuple[Version, Version]:
    """Returns the results before and after."""
    report = amendments.take_in(run, amendment)
    after = _stress_test(replace(run, form={"report": report.number}))
    return capital.result_before(run, report), after


def approve(run: Run, version: Version, reviewer: str, reason: str) -> Decision | None:
    """Returns the rejection that this overturns, if it does."""
    overturned = review.decide(run, version, approved=True, reviewer=reviewer, reason=reason)
    _send_out(run, version)
    return overturned


def _whole_quarter(run: Run, strict: bool) -> list[Version]:
    quarter = run.quarter
    filers = [run.about(quarter, enterprise) for enterprise in run.inbox.filers(quarter)]
    with progress(f"Running {quarter}", 4 + len(filers)) as advance:
        rates = market.take_in_rates(run)
        if strict:
            from pipelines.market.rates.stored import stored_history

            stored_history(rates).refuse_stand_ins()
        references = [market.take_in_hpi(run.about(hpi_quarter(quarter)))]
        advance()
        for filer in filers:
            loan_size.take_in(filer)
        references.append(loan_size.average(run))
        advance()
        references.append(aoltv.build(run.about(aoltv_quarter(quarter))))
        advance()
        for filer in filers:
            report = reports.take_in(filer)
            if strict:
                _refuse_later_stand_ins(rates, report)
        advance()
        for version in references:
            _review(run, version)
        results = []
        for filer in filers:
            results.append(_stress_test(filer))
            advance()
    for version in (*references, *results):
        _send_out(run, version)
    return results


def _refuse_later_stand_ins(rates: Version, report: Version) -> None:
    """An index of 2006 has a stand-in only once a position uses it."""
    from pipelines.filings.rbc_report.later_treatments import later_indexes_used
    from pipelines.filings.rbc_report.steps import stored_report
    from pipelines.market.rates.stored import stored_history

    stored_history(rates).using(later_indexes_used(stored_report(report).frames.values())).refuse_stand_ins()


def _stress_test(run: Run) -> Version:
    capital.gather_inputs(run)
    result = capital.compute(run)
    _review(run, result)
    return result


def _review(run: Run, version: Version) -> None:
    if not review.approve_if_authorized(run, version):
        review.ask(run, version)


def _send_out(run: Run, version: Version) -> None:
    run = run.about(version.key.quarter, version.key.enterprise)
    try:
        (capital.notify if version.key.dataset == CAPITAL.name else publication.release)(run, version)
    except publication.Embargoed as held:
        _LOG.warning("%s", held)
    subject = (version.key.dataset, str(run.quarter), run.enterprise)
    failures.resolve(
        run.settings.home,
        lambda each: (failures.MAKES.get(each.job), each.quarter, each.enterprise) == subject,
    )
