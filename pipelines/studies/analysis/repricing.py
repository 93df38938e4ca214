"""Reruns one stress test with some of its report's tables exchanged, projecting only what they reach."""

from copy import copy
from dataclasses import replace

import pandas as pd

from pipelines.capital.inputs import StressInputs
from pipelines.core.quality.rows import table_faults
from pipelines.core.readers.declaration import Table
from pipelines.filings.rbc_report.accounts import convert as accounts
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.loans import convert as loans
from pipelines.filings.rbc_report.loans.tables import TABLES as LOAN_TABLES
from pipelines.filings.rbc_report.nonmortgage import convert as nonmortgage
from pipelines.filings.rbc_report.nonmortgage.tables import TABLES as NONMORTGAGE_TABLES
from pipelines.filings.rbc_report.securities import convert as securities
from pipelines.filings.rbc_report.securities.tables import SINGLE_CLASS_MBS
from pipelines.filings.rbc_report.securities.tables import TABLES as SECURITY_TABLES
from pipelines.studies.analysis.hybrid import Funded, Hybrid, accounts_of

# A part's projector takes all the positions of its sort, so three of them project a whole report.
_PARTS = {
    "single_family": (LOAN_TABLES, loans.faults),
    "securities": (SECURITY_TABLES, securities.faults),
    "derivatives": ((*NONMORTGAGE_TABLES, SINGLE_CLASS_MBS), nonmortgage.faults),
}


class Repricing:
    def __init__(self, inputs: StressInputs) -> None:
        self._hybrid = Hybrid(inputs, dict.fromkeys(_PARTS, inputs.report))
        self.as_filed = self._hybrid.run().outcome

    def run_with(self, tables: Frames, as_read: bool = False) -> Funded | None:
        """None if they break a blocking rule, other than that the balance sheet balances.

        Tables `as_read` have passed their own rules already.
        """
        if not as_read and any(_is_unfit(TABLES[name], rows) for name, rows in tables.items() if len(rows)):
            return None
        hybrid, filed = copy(self._hybrid), self._hybrid.inputs.report
        report = replace(filed, frames={**filed.frames, **tables})
        filing = (report.frames, report.quarter, report.enterprise)
        for part, (own, faults) in _PARTS.items():
            if any(table.name in tables for table in own):
                if faults(*filing):
                    return None
                hybrid.use_part(part, report)
        if accounts.faults(*filing):
            return None
        hybrid.accounts = accounts_of(report)
        return hybrid.run()


def _is_unfit(table: Table, rows: pd.DataFrame) -> bool:
    """What the reader would refuse, of cells that are already typed."""
    return any(
        (field.required and rows[field.name].isna().any())
        or (field.minimum is not None and (rows[field.name] < field.minimum).any())
        or (field.maximum is not None and (rows[field.name] > field.maximum).any())
        for field in table.fields
    ) or bool(table_faults(table, rows))
