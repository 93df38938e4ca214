"""Takes in an amended RBC Report: 12 CFR 1750.12(d) and (f)."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.parameters import fixed_value
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import faults_where
from pipelines.core.store import Store, Version
from pipelines.filings.rbc_report.steps import RBC_REPORT, AmendmentDetails, check_report, receive_report

# 1750.12(d) says "days", where the guidelines say "business day" when they mean it.
DAYS_TO_AMEND = fixed_value("deadlines.amendment_days")


@dataclass(frozen=True)
class Amendment:
    quarter: Quarter
    enterprise: str
    report: Path
    reason: str
    discovered: date
    filed: date

    @property
    def days_taken(self) -> int:
        return (self.filed - self.discovered).days


def receive_amendment(store: Store, amendment: Amendment) -> Version:
    """Keep the filed bytes, with the reason and dates. Filing the same amendment again changes nothing."""
    _check_form(amendment)
    current = store.latest(RBC_REPORT.key(amendment.quarter, amendment.enterprise))
    if current is None:
        raise ProcessError(f"{amendment.enterprise} has no accepted report for {amendment.quarter} to amend.")
    on_file = store.input_of(current, "filing")
    if store.holds_files(on_file, [amendment.report]):
        if "amendment" not in on_file.details:
            raise InputRefused(
                Fault(
                    str(amendment.report), "is the report already on file, byte for byte", rule="1750.12-04"
                )
            )
        return on_file
    record: AmendmentDetails = {
        "amends": current.number,
        "reason": amendment.reason.strip(),
        "discovered": str(amendment.discovered),
        "filed": str(amendment.filed),
        "late": amendment.days_taken > DAYS_TO_AMEND,
    }
    return receive_report(
        amendment.quarter, store, amendment.enterprise, amendment.report, {"amendment": record}
    )


def check_amendment(store: Store, received: Version) -> Version:
    """Every check of an original report, and that the officer's declaration is for this one."""
    quarter, enterprise = received.key.quarter, str(received.key.enterprise)
    current = store.require(RBC_REPORT.key(quarter, enterprise))
    if store.input_of(current, "filing") == received:
        return current
    from pipelines.filings.rbc_report.report import read_report

    declaration = read_report(received.filed[0], quarter, enterprise).frames["declaration"]
    discovered = received.details["amendment"]["discovered"]
    cause = f"must be {discovered} or later: 1750.12(f) requires a new declaration with an amended report"
    if faults := faults_where(
        declaration, ~(declaration["signed_on"] >= discovered), "signed_on", cause, rule="1750.12-05"
    ):
        raise InputRefused(faults)
    return check_report(quarter, store, enterprise)


def _check_form(amendment: Amendment) -> None:
    if not amendment.reason.strip():
        raise ProcessError("An amendment needs a reason.")
    if not amendment.quarter.end <= amendment.discovered <= amendment.filed:
        raise ProcessError(
            f"The date discovered, {amendment.discovered}, must be from the end of the quarter, "
            f"{amendment.quarter.end}, to the date filed, {amendment.filed}."
        )
