"""What a home holds: the parts that are confidential, and where no result may be written."""

import re
import stat
from contextlib import suppress
from pathlib import Path

from pipelines.core.errors import ProcessError

_RECORDS = ("store", "mail", "shown", "failures")
_CONFIDENTIAL = (*_RECORDS, "inbox", "containers", "airflow/logs", "journal.jsonl", "settings.toml")
_FILERS_FOLDER = re.compile(r".*/\d{4}Q[1-4]/(FNM|FHLM)")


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
    out = out.resolve()
    for folder in (out, *out.parents):
        if folder.name in (*_RECORDS, "public") and _is_home(folder.parent):
            what = "the public site" if folder.name == "public" else "part of the record"
            raise ProcessError(f"{folder}: is {what} of a home, so no results go there. Name another --out.")
    if not filings and (filed := _filing_at(out)):
        raise ProcessError(f"{filed}: holds a filing, which the results would spoil. Name another --out.")


def _is_home(folder: Path) -> bool:
    return any(folder.glob("store/*/????Q?/*/v*/manifest.json"))


def _filing_at(out: Path) -> Path | None:
    if (out / "declaration.csv").exists():
        return out
    if _FILERS_FOLDER.fullmatch(out.as_posix()):
        return out if any((*out.glob("rbc_report*"), *out.glob("summary*"))) else None
    reports = (each for each in (out, *out.parents) if each.name.startswith(("rbc_report", "amended_report")))
    return next((each for each in reports if _FILERS_FOLDER.fullmatch(each.parent.as_posix())), None)
