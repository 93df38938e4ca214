"""The words of `--read-as`, which settle what a file leaves open."""

import codecs
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path, PurePosixPath
from typing import Any

from pipelines.core.arrival import ARCHIVE_DAMAGE
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.limits import settings_bytes

OPTIONS_FILE = "read-as.txt"
_EVERY_RATIO = "*"

_SWITCHES: dict[str, dict[str, Any]] = {
    "month-first": {"day_first": False},
    "day-first": {"day_first": True},
    "decimal-point": {"decimal_mark": "."},
    "decimal-comma": {"decimal_mark": ","},
    "implied-decimals": {"implied_decimals": True},
    "whole-dollars": {"implied_decimals": False},
    "decimal-rates": {"decimal_rates": True},
    "ids-as-written": {"ids_as_written": True},
}
WORDS = (*_SWITCHES, "percent", "percent=FIELD", "encoding=NAME", "sheet=NAME")


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to the file, which is refused if it does not settle it."""

    day_first: bool | None = None
    decimal_mark: str | None = None
    implied_decimals: bool | None = None
    decimal_rates: bool | None = None  # a rate history that gives 0.065 for 6.5
    percent: frozenset[str] = frozenset()  # ratio fields that are written as 6.5 for 0.065
    encoding: str | None = None
    sheet: str | None = None  # or a member of a zip archive
    ids_as_written: bool | None = None  # ids that look damaged or missing are what they should be

    @classmethod
    def from_words(cls, words: Iterable[str] | None, origin: str = "--read-as") -> "ReadOptions":
        settings: dict[str, Any] = {}
        percent = set()
        for word in words or ():
            name, _, argument = (part.strip() for part in word.partition("="))
            if name.lower() == "percent":
                percent.add(argument.lower() or _EVERY_RATIO)
                continue
            try:
                given = _setting(name.lower(), argument)
            except ValueError as error:
                raise InputRefused(Fault(origin, str(error), value=word, rule="read-08")) from None
            if any(settings.get(key, value) != value for key, value in given.items()):
                raise InputRefused(Fault(origin, "contradicts an earlier word", value=word, rule="read-08"))
            settings |= given
        return cls(percent=frozenset(percent), **settings)

    def says_percent(self, name: str) -> bool:
        return not self.percent.isdisjoint({name, _EVERY_RATIO})

    def beside(self, path: Path) -> "ReadOptions":
        """These options, over those of a `read-as.txt` zipped in `path`, over those of one in its folder."""
        options = self._over_zipped(path) if path.is_file() else self
        note = path.parent / OPTIONS_FILE
        return options._over(note) if note.is_file() else options

    def _over_zipped(self, path: Path) -> "ReadOptions":
        with suppress(*ARCHIVE_DAMAGE), zipfile.ZipFile(path) as archive:  # the reader refuses a damaged one
            notes = [name for name in archive.namelist() if PurePosixPath(name).name == OPTIONS_FILE]
            if len(notes) > 1:
                cause = f"holds {len(notes)} files called {OPTIONS_FILE}; keep one, for the whole archive"
                raise InputRefused(Fault(str(path), cause, rule="read-08"))
            if notes:
                return self._over(zipfile.Path(archive, notes[0]))
        return self

    def _over(self, note: Path | zipfile.Path) -> "ReadOptions":
        """`note` has a word a line."""
        raw = settings_bytes(note)
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        lines = [
            line.strip() for line in raw.decode("utf-16" if wide else "utf-8-sig", "replace").splitlines()
        ]
        noted = self.from_words([line for line in lines if line and not line.startswith("#")], str(note))
        given = {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}
        given["percent"] = self.percent | noted.percent
        return replace(noted, **given)


DEFAULT_OPTIONS = ReadOptions()


def _setting(name: str, argument: str) -> dict[str, Any]:
    if name in _SWITCHES and not argument:
        return _SWITCHES[name]
    if name == "sheet" and argument:
        return {"sheet": argument}
    if name == "encoding" and argument:
        try:
            "a".encode(argument)
        except LookupError:
            raise ValueError("not a text encoding; examples are cp1252, cp037 and utf-16") from None
        return {"encoding": argument}
    raise ValueError(f"not one of {', '.join(WORDS)}")
