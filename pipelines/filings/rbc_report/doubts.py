"""The advisory rules of a report's tables: figures that are unlikely, or that other figures contradict."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from pipelines.core.quality import Finding, Verdict
from pipelines.core.quality.counts import declared_rules, validate_counts
from pipelines.core.quality.rows import Doubt, frame_doubts
from pipelines.filings.rbc_report.accounts import convert as accounts
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.declaration import BALANCES
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.loans import convert as loans
from pipelines.filings.rbc_report.nonmortgage import convert as nonmortgage
from pipelines.filings.rbc_report.securities import convert as securities


def disagreements(frames: Frames, tables: Collection[str] = TABLES) -> list[Finding]:
    """A finding for each advisory rule that a table breaks, without Great Expectations.

    `frames` are those of a `Report` that no blocking rule refuses.
    """
    return [doubt.finding for found in _doubts(frames, tables).values() for doubt in found]


def judge_doubts(frames: Frames, enterprise: str, tables: Collection[str] = TABLES) -> Verdict:
    """The same findings, with Great Expectations' verdict on each rule's count."""
    doubts = _doubts(frames, tables)
    counts = {
        name: [
            {
                "rule": rule,
                "fields": fields,
                "faults": sum(each.rows for each in found if each.finding.rule == rule),
            }
            for rule, fields in declared_rules(TABLES[name], "advisory").items()
        ]
        for name, found in doubts.items()
    }
    findings = (replace(each.finding, enterprise=enterprise) for found in doubts.values() for each in found)
    judged = [validate_counts("advisory rules", counts, enterprise, "warning")] if counts else []
    return Verdict(tuple(findings), tuple(judged))


def table_findings(name: str, measures: pd.DataFrame) -> list[Finding]:
    return [doubt.finding for doubt in frame_doubts(TABLES[name], measures, BALANCES.get(name))]


def _doubts(frames: Frames, tables: Collection[str]) -> dict[str, list[Doubt]]:
    measured = dict(frames)
    for part in (loans, securities, nonmortgage, accounts):
        measured |= part.measures(frames)
    return {
        name: frame_doubts(TABLES[name], frame, BALANCES.get(name))
        for name, frame in measured.items()
        if name in tables and len(frame) and declared_rules(TABLES[name], "advisory")
    }
