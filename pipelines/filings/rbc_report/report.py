"""Reads an RBC Report from a folder, a workbook or a zip archive, and writes one to a folder."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipelines.core.arrival import require_arrived
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.output import write_csv
from pipelines.core.quarter import Quarter
from pipelines.core.readers.containers import archive_members, member_stem, outer_source, plain_name
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, faults_where
from pipelines.core.readers.notices import notice
from pipelines.core.readers.options import OPTIONS_FILE
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, empty_table, read_table, sheet_names
from pipelines.filings.rbc_report.catalogue import NEVER_BLANK, REQUIRED_TABLES, TABLES
from pipelines.filings.rbc_report.declaration import CAUTIONS_APART
from pipelines.filings.rbc_report.gate import gate
from pipelines.filings.rbc_report.nonmortgage.restatement import with_references_resolved

# What may lie beside the tables without being data. Anything else unknown could be an unmodelled position.
_NOTES = {"readme", "generated", "readas", "notes", "fields", "thumbs", "desktop"}
_DOCUMENTS = (".md", ".pdf", ".doc", ".docx")


@dataclass(frozen=True)
class Report:
    quarter: Quarter
    enterprise: str
    frames: Mapping[str, pd.DataFrame]  # every table of the catalogue, empty where none was filed
    generated: bool = False
    blank_tables: tuple[str, ...] = ()  # filed with a header and no rows

    @property
    def derived(self) -> bool:
        """From public loans or a tape, so that it is not the Enterprise's own."""
        return bool(self.frames["declaration"]["derived"].iloc[0])

    @property
    def cautions(self) -> list[str]:
        given = self.frames["declaration"]["cautions"].dropna()
        return [each for text in given for each in text.split(CAUTIONS_APART)] if self.derived else []

    @classmethod
    def of(cls, filed: Mapping[str, pd.DataFrame]) -> "Report":
        """A report from typed tables, among them its declaration."""
        declared = filed["declaration"].iloc[0]
        frames = {name: filed[name] if name in filed else empty_table(TABLES[name]) for name in TABLES}
        return cls(
            quarter=Quarter.containing(declared.reporting_date),
            enterprise=declared.enterprise,
            frames=with_references_resolved(frames),
            generated=bool(declared.generated),
            blank_tables=tuple(name for name, frame in filed.items() if frame.empty),
        )


def read_report(
    path: Path, quarter: Quarter, enterprise: str | None = None, options: ReadOptions = DEFAULT_OPTIONS
) -> Report:
    """Read every table, and refuse with the faults of all of them. `checks.check` does the rest."""
    if (path / "report").is_dir() and (path / "capital.json").exists():
        raise InputRefused(
            Fault(str(path), f"holds results; their RBC Report is {path / 'report'}", rule="report-12")
        )
    sources, faults = locate_tables(path)
    faults += [
        Fault(str(path), f"has no {name} table; `rbc template` writes a blank one", rule="report-12")
        for name in REQUIRED_TABLES
        if name not in sources
    ]
    filed, refusals = {}, {}
    for name, (file, sheet) in sources.items():
        try:
            filed[name] = read_table(
                file, TABLES[name], options, allow_empty=name not in NEVER_BLANK, sheet=sheet
            )
        except InputRefused as refusal:
            refusals[name] = refusal
    if "declaration" in filed:
        faults = _misaddressed(filed["declaration"], quarter, enterprise) + faults
    if faults or refusals:
        gate(sources, faults, refusals, enterprise)
    return Report.of(filed)


def locate_tables(path: Path) -> tuple[dict[str, tuple[Path, str | None]], list[Fault]]:
    """The file, and the sheet within it, of each table that was filed."""
    require_arrived([path])
    by_plain_name = {plain_name(name): name for name in TABLES}
    sources: dict[str, tuple[Path, str | None]] = {}
    faults = []
    for stem, file, sheet in _parts(path):
        place = f"{file}[{sheet}]" if sheet else str(file)
        name = by_plain_name.get(plain_name(stem))
        if name in sources:
            faults.append(Fault(place, f"is a second copy of the table {name}; keep one", rule="report-13"))
        elif name:
            sources[name] = (file, sheet)
        elif plain_name(stem) == "readas" and file.name != OPTIONS_FILE:
            notice(place, f"is not read, because its name is not exactly {OPTIONS_FILE}")
        elif plain_name(stem) not in _NOTES:
            faults.append(Fault(place, _unknown_table(stem), rule="report-14"))
    return sources, faults


def _parts(path: Path) -> list[tuple[str, Path, str | None]]:
    if not path.exists():
        raise InputRefused(Fault(str(path), "no such file or folder", rule="read-01"))
    if path.is_dir():
        return [(member_stem(file.name), file, None) for file in sorted(path.iterdir()) if _is_data(file)]
    source = outer_source(path)
    if source.form == "archive" and len(members := archive_members(source)) > 1:
        return [(member_stem(member), path, member) for member in members if _is_data(Path(member))]
    sheets, stem = sheet_names(path), member_stem(path.name)
    if source.form == "text" and path.suffix.lower() in (".zip", ".xlsx"):
        cause = f"is named as a {path.suffix} file, but holds text, such as a web page saved in its place"
        raise InputRefused(Fault(str(path), cause, rule="read-06"))
    if not sheets or (len(sheets) == 1 and plain_name(stem) in map(plain_name, TABLES)):
        return [(stem, path, None)]
    return [(sheet, path, sheet) for sheet in sheets]


def _is_data(file: Path) -> bool:
    return not file.name.startswith((".", "~$", "__")) and file.suffix.lower() not in _DOCUMENTS


def _unknown_table(stem: str) -> str:
    similar = difflib.get_close_matches(stem.lower(), TABLES, n=1)
    advice = (
        f"did you mean {similar[0]}?" if similar else "file what no table fits in alternative_items (3.9)"
    )
    return f"is not a table of the RBC Report, so its rows would go unmodelled; {advice}"


def _misaddressed(declaration: pd.DataFrame, quarter: Quarter, enterprise: str | None) -> list[Fault]:
    wrong_date = declaration.reporting_date != pd.Timestamp(quarter.end)
    faults = faults_where(
        declaration, wrong_date, "reporting_date", f"{quarter} ends on {quarter.end}", rule="report-15"
    )
    if enterprise:
        wrong_filer = declaration.enterprise != enterprise
        faults += faults_where(
            declaration, wrong_filer, "enterprise", f"this is {enterprise}'s filing", rule="report-16"
        )
    return faults


def write_report(frames: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """A CSV file for each table that has rows, without the columns that apply to none of them."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        if len(frame):
            filed = frame.drop(columns=[SOURCE_FILE, SOURCE_LINE], errors="ignore")
            write_csv(filed.dropna(axis="columns", how="all"), folder / f"{name}.csv")
