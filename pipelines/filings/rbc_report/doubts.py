"""The advisory rules of a report's tables: figures that are unlikely, or that other figures contradict."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from pipelines.core.quality import Finding, Verdict
from pipelines.core.quality.counts import declared_rules, validate_counts
from pipelines.core.quality.rows import Doubt, frame_doubts
from pipelines.filings.rbc_report.accounts import convert as accounts
from pipelines.filings.rbc_report.accounts.tables import TABLES as ACCOUNT_TABLES
from pipelines.filings.rbc_report.accruals import with_accruals
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.declaration import BALANCES
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.loans import convert as loans
from pipelines.filings.rbc_report.loans.tables import TABLES as LOAN_TABLES
from pipelines.filings.rbc_report.nonmortgage import convert as nonmortgage
from pipelines.filings.rbc_report.nonmortgage.tables import INSTRUMENTS
from pipelines.filings.rbc_report.securities import convert as securities
from pipelines.filings.rbc_report.securities.tables import TABLES as SECURITY_TABLES

_PARTS = {
    loans: LOAN_TABLES,
    securities: SECURITY_TABLES,
    nonmortgage: (INSTRUMENTS,),
    accounts: ACCOUNT_TABLES,
}


def disagreements(frames: Frames, tables: Collection[str] = TABLES) -> list[Finding]:
    """A finding for each advisory rule that a table breaks, without Great Expectations.

    `frames` are those of a `Report` that no blocking rule refuses. Fewer `tables` take less time.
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
    """Of one part's `measures` alone, which lack what the rules of agreement read in other tables."""
    rules = tuple(rule for rule in TABLES[name].rules if not rule.id.startswith("agree-"))
    return [
        each.finding
        for each in frame_doubts(replace(TABLES[name], rules=rules), measures, BALANCES.get(name))
    ]


def _doubts(frames: Frames, tables: Collection[str]) -> dict[str, list[Doubt]]:
    return {
        name: frame_doubts(TABLES[name], frame, BALANCES.get(name))
        for name, frame in _measured(frames, tables).items()
        if name in tables and len(frame) and declared_rules(TABLES[name], "advisory")
    }


def _measured(frames: Frames, tables: Collection[str]) -> Frames:
    """Those tables with the columns that their rules name, some of which come from other tables."""
    found = dict(frames)
    for part, declared in _PARTS.items():
        if any(table.name in tables for table in declared):
            found |= part.measures(frames)
    filing = frames["declaration"].iloc[0][["reporting_date", "enterprise"]]
    found |= {name: found[name].assign(**filing) for name in ("loan_groups", "instruments")}
    classes = frames["deal_classes"][["deal_id", "class_id", "rate"]].rename(
        columns={"rate": "rate_of_class"}
    )
    found["multi_class_mbs"] = found["multi_class_mbs"].merge(classes, how="left", on=["deal_id", "class_id"])
    if "accounts" in tables:
        found["accounts"] = with_accruals(found["accounts"], frames)
    return found
