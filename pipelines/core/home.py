"""What a home holds: the parts that are confidential, and where no result may be written."""

import json
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipelines.core.errors import ProcessError

_RECORDS = ("store", "mail", "shown", "failures")
_CONFIDENTIAL = (*_RECORDS, "inbox", "containers", "airflow/logs", "journal.jsonl", "settings.toml")
_FILERS_FOLDER = re.compile(r".*/\d{4}Q[1-4]/(FNM|FHLM)")
NOT_A_FOLDER = (
    "is a URL, and a folder is needed. Mount the share, or copy its files in (see docs/operations.md)"
)


def is_url(path: str) -> bool:
    """Also once `Path` has made one slash of the two."""
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path))


def require_not_url(folder: Path | str) -> None:
    if is_url(str(folder)):
        raise ProcessError(f"{folder}: {NOT_A_FOLDER}")


def read_note(path: Path) -> Any:
    """Notes are written whole, but a restore may cut one short."""
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise ProcessError(f"{path}: is damaged. Restore it from the backup, or delete it.") from None


def close_to_others(home: Path, *, making: str | None = None) -> None:
    """Leaves the owner's and the group's rights as they are. Only a file's owner can change its rights."""
    if making:
        (home / making).mkdir(mode=0o770, parents=True, exist_ok=True)
    for path in (home / name for name in _CONFIDENTIAL):
        with suppress(OSError):
            if (mode := path.stat().st_mode) & stat.S_IRWXO:
                path.chmod(stat.S_IMODE(mode) & ~stat.S_IRWXO)


def require_fit_for_results(out: Path, *, filings: bool = False) -> None:
    """`filings` are results that are meant to be filed, and so may go where filings lie."""
    require_not_url(out)
    out = out.resolve()
    for folder in (out, *out.parents):
        if folder.name in (*_RECORDS, "public") and _is_home(folder.parent):
            what = "the public site" if folder.name == "public" else "part of the record"
            raise ProcessError(f"{folder}: is {what} of a home, so no results go there. Name another --out.")
    if not filings and (filed := _filing_at(out)):
        raise ProcessError(f"{filed}: holds a filing, which the results would spoil. Name another --out.")


def _is_home(folder: Path) -> bool:
    signs = ("journal.jsonl", "in_service_since.txt", "store/*/????Q?/*/v*/manifest.json")
    return any(any(folder.glob(each)) for each in signs)


def _filing_at(out: Path) -> Path | None:
    if (out / "declaration.csv").exists():
        return out
    if out.name == "market" and any(out.parent.glob("????Q[1-4]/F*/rbc_report*")):
        return out
    if _FILERS_FOLDER.fullmatch(out.as_posix()):
        return out if any((*out.glob("rbc_report*"), *out.glob("summary*"))) else None
    reports = (each for each in (out, *out.parents) if each.name.startswith(("rbc_report", "amended_report")))
    return next((each for each in reports if _FILERS_FOLDER.fullmatch(each.parent.as_posix())), None)
