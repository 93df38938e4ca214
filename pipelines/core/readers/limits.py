"""How much a file may hold. Each limit is far above real use; docs/reading-files.md states them."""

import zipfile
from pathlib import Path

from pipelines.core import errors
from pipelines.core.errors import Fault, InputRefused

MAX_FILE_BYTES = 64 << 30  # after unpacking; 40 million loan records are 2.2 GB
MAX_LINE_BYTES = 64 << 10
MAX_WORKBOOK_BYTES = 1 << 30  # after unpacking; a workbook is read whole
MAX_SHEET_CELLS = 50_000_000
MAX_EXPANSION = 500  # unpacked bytes per packed byte; real files reach about 20
EXPANSION_ALLOWANCE = 32 << 20  # so much may be unpacked whatever the ratio
MAX_ARCHIVE_MEMBERS = 10_000
MAX_NESTING = 3  # archives inside one another
MAX_LOOSE_ROWS = 2_000_000  # of a publisher's file, which is held whole; FHFA's largest has 200,000
MAX_LOOSE_TABLES = 200  # sheets or zipped files in one
MAX_SETTINGS_BYTES = 1 << 20  # a TOML file or read-as.txt
MAX_LINES_ABOVE_HEADER = 50
MAX_FAULTS_COUNTED = errors.MAX_FAULTS_COUNTED
MAX_PATH_ROWS = 10_000  # of --paths, which can use 363

BLOCK_BYTES = 8 << 20  # text is handled in pieces of this size, which bounds memory
BATCH_ROWS = 1 << 17  # likewise for Parquet


def size_text(size: int) -> str:
    power = min((size.bit_length() - 1) // 10, 3)
    return f"{size >> 10 * power:,} {('bytes', 'KiB', 'MiB', 'GiB')[power]}"


def settings_bytes(file: Path | zipfile.Path) -> bytes:
    with file.open("rb") as stream:
        content = stream.read(MAX_SETTINGS_BYTES + 1)
    if len(content) > MAX_SETTINGS_BYTES:
        raise InputRefused(
            Fault(str(file), f"holds more than the limit of {size_text(MAX_SETTINGS_BYTES)}", rule="read-04")
        )
    return content
