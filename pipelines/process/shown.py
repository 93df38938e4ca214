"""Which version a reviewer was shown, so that an answer counts for that one and no other.

<home>/shown/<dataset>/<quarter>/<Enterprise, or all>/<where>    holds the version's number
"""

import hashlib
import os
from pathlib import Path

from pipelines.core.decisions import decision_on
from pipelines.core.errors import ProcessError
from pipelines.core.home import close_to_others
from pipelines.core.output import write_atomic
from pipelines.core.store import Key, Store, Version
from pipelines.process.mail.reviews import review_command


def note_shown(store: Store, version: Version, where: str) -> None:
    close_to_others(store.home, making="shown")
    write_atomic(_note(store, version.key, where), str(version.number).encode())


def note_printed(store: Store, version: Version) -> None:
    for where in (_terminal(), str(version)):
        note_shown(store, version, where)


def forget_terminal(store: Store, version: Version) -> None:
    """What was printed has now been answered."""
    if _shown(store, version.key, _terminal()) == version.number:
        _note(store, version.key, _terminal()).unlink(missing_ok=True)


def require_shown_in_form(store: Store, version: Version, form: str) -> None:
    """Airflow never rewrites a run's form, even when its tasks are cleared."""
    # Release 1.0 kept no notes, and its form is beyond doubt only for a first version.
    number = _shown(store, version.key, form) or 1
    if store.version(version.key, number).digest != version.digest:
        raise ProcessError(
            f"This run's review form describes an earlier version, and the run now holds {version}. "
            "No answer to that form counts. Start the DAG again for a new form, or review it with "
            f"`{review_command('show', version)}`."
        )


def open_form(store: Store, version: Version, form: str, *, first_try: bool) -> None:
    if first_try:  # any note is from a run of the same name, which Airflow no longer has
        note_shown(store, version, form)
    require_shown_in_form(store, version, form)


def version_meant(store: Store, key: Key) -> Version:
    """The newest, for an answer that names none, unless the reviewer may have been looking at another."""
    newest = store.require(key)
    if printed := _shown(store, key, _terminal()):
        looked_at = [store.version(key, printed)]
    else:
        numbers = {int(note.read_text()) for note in _folder(store, key).glob("[!.]*")}
        looked_at = [
            each for each in store.versions(key) if each.number in numbers and not decision_on(store, each)
        ]
    for version in looked_at:
        if version.digest != newest.digest:
            raise ProcessError(
                f"Version {version.number} was shown for review, and the newest is now {newest}. "
                f"Look at it with `{review_command('show', newest)}`, or say which you mean with --version."
            )
    return newest


def _terminal() -> str:
    """What one person saw in one terminal says nothing of what another has seen."""
    return f"user {os.getuid()} session {os.getsid(0)}"


def _shown(store: Store, key: Key, where: str) -> int | None:
    note = _note(store, key, where)
    return int(note.read_text()) if note.exists() else None


def _note(store: Store, key: Key, where: str) -> Path:
    return _folder(store, key) / hashlib.sha256(where.encode()).hexdigest()[:16]


def _folder(store: Store, key: Key) -> Path:
    return store.home / "shown" / key.dataset / str(key.quarter) / (key.enterprise or "all")
