"""Reads a TOML file that a user wrote, however their editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.limits import settings_bytes


def _text(file: Path) -> str:
    content = settings_bytes(file)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def read_toml(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(_text(file).rstrip("\x1a").splitlines()))
    except OSError as error:
        raise InputRefused(Fault(str(file), error.strerror or "cannot be read", rule="read-01")) from None
    except tomllib.TOMLDecodeError as error:
        raise InputRefused(Fault(str(file), f"is not valid TOML: {error}", rule="settings-01")) from None


def line_of(file: Path, key: str) -> int | None:
    """The first line that sets `key` or opens a table of that name. `tomllib` keeps no positions."""
    setting = re.compile(rf"""[^#=]*\b{re.escape(key)}["']?\s*[=\].]""")
    return next((n for n, line in enumerate(_text(file).splitlines(), 1) if setting.match(line)), None)
