"""Writes an Enterprise's derived filings where `rbc run` and the DAGs look for them."""

import filecmp
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from pipelines.core.calendar import aoltv_quarter
from pipelines.core.errors import ProcessError
from pipelines.core.inbox import DERIVED_MARKER, Inbox, copy_market
from pipelines.core.marks import DERIVED
from pipelines.core.output import result_folder
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.rulebook import load_rule
from pipelines.core.templates import dollars
from pipelines.filings.derived.guarantor import Guarantor
from pipelines.filings.derived.loans import LoanSources, PublicLoans, TapeLoans, open_sources
from pipelines.filings.derived.report import derive_report, empty_report, judge_loans
from pipelines.filings.public_loans.importing import Imported, NoLoansLeft
from pipelines.filings.rbc_report.report import write_report

_REPORT = "rbc_report"
_MADE_FROM = "`rbc import` made these files from:"
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Filed:
    """One quarter's folder of one Enterprise."""

    quarter: Quarter
    enterprise: str
    folder: Path
    whole: bool  # otherwise only the report, which an AOLTV table needs
    loan_count: int
    upb: float
    warnings: Sequence[str]

    def __str__(self) -> str:
        what = "loan files and RBC Report" if self.whole else "RBC Report, for the AOLTV table"
        return f"{self.quarter} {self.enterprise}: {what}; {self.loan_count:,} loans, {dollars(self.upb)}"


def write_filings(
    quarter: Quarter,
    sources: LoanSources,
    root: Path,
    enterprise: str | None = None,
    guarantor: Guarantor | None = None,
    through: Quarter | None = None,
) -> list[Filed]:
    """The filings of `quarter`, or of the span to `through`, and the reports that their AOLTV tables need.

    They replace earlier derived filings for the same quarters, and never any others.
    """
    if through and through < quarter:
        raise ProcessError(f"the span ends in {through}, before it starts in {quarter}")
    inbox, whole = Inbox(root), quarter.through(through or quarter)
    _refuse_other_filings(inbox)
    for each in dict.fromkeys([whole[0], whole[-1]]):
        sources.market_for(each)
    filer = sources.filer(enterprise)
    earlier = [
        each
        for each in sorted({*map(aoltv_quarter, whole)} - {*whole})
        if not _is_kept(inbox, each, filer, sources)
    ]
    notes = [note for each in whole if (note := _replacing(inbox.folder(each, filer), sources))]
    older = [inbox.folder(each, filer) / _REPORT for each in (*earlier, *whole)]
    with result_folder(root, replacing=older, filings=True) as staged:
        _stage_market(sources.market, staged / "market", root / "market")
        with open_sources(sources, [*whole, *earlier]) as loans:
            writer = _Writer(loans, filer, guarantor or Guarantor(), inbox, Inbox(staged))
            filed = [writer.write(each, whole=each in whole) for each in (*whole, *earlier)]
    for warning in (*filed[len(whole) - 1].warnings, *notes[-1:]):  # each quarter's own are in its folder
        _logger.warning(warning)
    return sorted(filed, key=lambda each: each.quarter)


@dataclass(frozen=True)
class _Writer:
    loans: PublicLoans | TapeLoans
    enterprise: str
    guarantor: Guarantor
    inbox: Inbox
    staged: Inbox

    def write(self, quarter: Quarter, whole: bool) -> Filed:
        folder, rule = self.staged.folder(quarter, self.enterprise), load_rule()
        folder.mkdir(parents=True)
        place = (quarter, self.enterprise, self.inbox.folder(quarter, self.enterprise), whole)
        with TemporaryDirectory(prefix="rbc-import-") as scratch:
            try:
                book = self.loans.book(quarter, Path(scratch), to_file=whole)
            except NoLoansLeft as reason:
                if whole:
                    raise
                write_report(empty_report(quarter, self.enterprise, rule), folder / _REPORT)
                self._mark(folder, f"{reason}.")
                return Filed(*place, 0, 0.0, ())
            report = derive_report(book, self.enterprise, self.guarantor, rule)
            if whole:
                self.loans.write_loan_files(quarter, folder, self.enterprise)
        judge_loans(report, quarter, is_public=True)  # intake gives the advisory findings
        write_report(report.tables, folder / _REPORT)
        counts = pd.DataFrame(book.counts, columns=["subject", "outcome", "count"])
        account = Imported([], counts, report.assumptions)
        self._mark(folder, "\n".join([*report.cautions, str(account)]))
        upb = report.tables["loan_groups"]["upb"].sum()
        return Filed(*place, report.grouped.loans_used, upb, [*report.omissions, *report.cautions])

    def _mark(self, folder: Path, account: str) -> None:
        lines = [DERIVED, _MADE_FROM, *self.loans.sources.names, "", account, ""]
        (folder / DERIVED_MARKER).write_text("\n".join(lines), encoding="utf-8")


def _refuse_other_filings(inbox: Inbox) -> None:
    """A derived report, once accepted, would stand in the place of the Enterprise's own."""
    if (inbox.root / "store").is_dir():
        raise ProcessError(f"{inbox.root}: is a home. Its inbox is usually {inbox.root / 'inbox'}")
    for enterprise in ENTERPRISES:
        for folder in sorted(inbox.root.glob(f"[0-9][0-9][0-9][0-9]Q[1-4]/{enterprise}")):
            if any(folder.glob("[!.]*")) and not (folder / DERIVED_MARKER).exists():
                raise ProcessError(
                    f"{folder}: holds filings that `rbc import` did not make. Derived filings need an inbox "
                    "and a home of their own"
                )


def _is_kept(inbox: Inbox, quarter: Quarter, enterprise: str, sources: LoanSources) -> bool:
    """A report that was imported in its own right, or that each later tape would roll back to anew."""
    has_loans = (inbox.folder(quarter, enterprise) / _REPORT / "loan_groups.csv").exists()
    return bool(inbox.loan_files(quarter, enterprise)) or (sources.are_tapes and has_loans)


def _replacing(folder: Path, sources: LoanSources) -> str | None:
    if not (marker := folder / DERIVED_MARKER).exists():
        return None
    names = marker.read_text(encoding="utf-8", errors="replace").partition(f"{_MADE_FROM}\n")[2]
    lost = [name for name in names.partition("\n\n")[0].splitlines() if name not in sources.names]
    of_others = (
        f", made from {lost[0].partition(': ')[0]}. To combine files, give them all with --loans"
        if lost
        else ""
    )
    return (
        f"This replaces the filings in {folder}{of_others}. A home that has accepted the earlier report "
        "keeps it, so run these in a new home"
    )


def _stage_market(paths: Sequence[Path], staged: Path, existing: Path) -> None:
    """The stress test must see the index on which the loans were grouped."""
    if all(path.resolve().is_relative_to(existing.resolve()) for path in paths):
        return
    copy_market(paths, staged)
    kept = [file for file in existing.rglob("*") if file.is_file()]
    for file in [each for each in staged.rglob("*") if each.is_file()]:
        if any(filecmp.cmp(file, each, shallow=False) for each in kept):
            file.unlink()
        elif (namesake := existing / file.relative_to(staged)).exists():
            raise ProcessError(
                f"{namesake}: differs from the file of that name in --market. Leave --market out to use the "
                f"inbox's, or remove {existing} and import every quarter again"
            )
