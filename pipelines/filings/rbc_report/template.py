"""Blank templates and the data dictionary, both made from the field declarations."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipelines.core.errors import InputRefused
from pipelines.core.output import open_workbook, write_csv
from pipelines.core.readers.declaration import Table
from pipelines.core.readers.dictionary import data_dictionary
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, empty_table, read_table
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.control_totals import control_totals
from pipelines.filings.rbc_report.declaration import DECLARATION
from pipelines.filings.rbc_report.report import locate_tables
from stress.accounting.items import ITEMS

WORKBOOK_FILE = "rbc_report.xlsx"
DECLARATION_FILE = "declaration.csv"


def _blank(table: Table) -> pd.DataFrame:
    if table.name == "accounts":
        return pd.DataFrame({"item": list(ITEMS)}).reindex(columns=table.names)
    return pd.DataFrame(columns=table.names)


def write_template_folder(folder: Path) -> None:
    for table in TABLES.values():
        write_csv(_blank(table), folder / f"{table.name}.csv")
    write_csv(data_dictionary(TABLES.values()), folder / "fields.csv")


def write_declaration(report: Path, folder: Path, options: ReadOptions = DEFAULT_OPTIONS) -> None:
    """The report's declaration, as far as it is filled in, with the control totals of its tables."""
    sources, faults = locate_tables(report)
    if faults:
        raise InputRefused(faults)
    unsigned = replace(
        DECLARATION, check=None, fields=tuple(replace(f, required=False) for f in DECLARATION.fields)
    )
    frames = {
        name: read_table(
            file, (TABLES | {"declaration": unsigned})[name], options, allow_empty=True, sheet=sheet
        )
        for name, (file, sheet) in sources.items()
    }
    given = frames.get("declaration", empty_table(DECLARATION))[DECLARATION.names]
    rows = given if len(given) else given.reindex([0])
    write_csv(rows.assign(**control_totals(frames)), folder / DECLARATION_FILE)


def write_template_workbook(path: Path) -> None:
    sheets = {name: _blank(table) for name, table in TABLES.items()}
    sheets["fields"] = data_dictionary(TABLES.values())
    with open_workbook(path) as workbook:
        heading, text = (
            workbook.add_format({"bold": True, "bottom": 1}),
            workbook.add_format({"num_format": "@"}),
        )
        for name, frame in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            # Text columns keep the leading zeros of ids.
            texts = (
                {field.name for field in TABLES[name].fields if field.kind == "text"}
                if name in TABLES
                else ()
            )
            for column, header in enumerate(frame):
                cells = frame[header].dropna().tolist()
                width = min(max(map(len, [header, *cells])) + 2, 70)
                sheet.set_column(column, column, width, text if header in texts else None)
                sheet.write(0, column, header, heading)
                sheet.write_column(1, column, cells)
