"""Finds the bytes of a table inside gzip and zip, and tells text from workbooks and Parquet by content."""

import gzip
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NoReturn

from pipelines.core.arrival import ARCHIVE_DAMAGE, require_arrived
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.notices import notice
from pipelines.core.readers.options import OPTIONS_FILE

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}

_Opener = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True)
class FileContent:
    """Unpacked bytes, which can be read any number of times."""

    name: str  # as faults give it
    form: Literal["text", "workbook", "parquet", "archive"]
    packed_size: int
    open: _Opener
    member: str | None = None  # its name in an archive

    def chunks(self, size: int) -> Iterator[bytes]:
        unpacked = 0
        with _reading(self.name), self.open() as stream:
            while chunk := stream.read(size):
                unpacked += len(chunk)
                check_size(self.name, unpacked, self.packed_size, limits.MAX_FILE_BYTES)
                yield chunk

    def whole(self) -> bytes:
        content = bytearray()
        for chunk in self.chunks(limits.BLOCK_BYTES):
            content += chunk
            check_size(self.name, len(content), self.packed_size, limits.MAX_WORKBOOK_BYTES)
        return bytes(content)


Source = FileContent  # its name in release 1.0


def refuse(file: str, cause: str, line: int | None = None, rule: str = "") -> NoReturn:
    raise InputRefused(Fault(file, cause, line, rule=rule)) from None


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A header, sheet or file name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def open_source(path: Path, member: str | None = None, preferred: str | None = None) -> FileContent:
    """The file's content. Of an archive's files: `member`, or else the only one, or else `preferred`."""
    source = outer_source(path)
    for _ in range(limits.MAX_NESTING):
        if source.form != "archive":
            return source
        source = _member_source(source, _choose_member(source, member, preferred))
        member = None
    refuse(source.name, "archives are packed inside one another too deeply", rule="read-04")


def every_source(source: FileContent, depth: int = 0) -> Iterator[FileContent]:
    """Each file of an archive, and of the archives inside it."""
    if source.form != "archive":
        yield source
        return
    if depth == limits.MAX_NESTING:
        refuse(source.name, "archives are packed inside one another too deeply", rule="read-04")
    for member in archive_members(source):
        yield from every_source(_member_source(source, member), depth + 1)


def outer_source(path: Path) -> FileContent:
    name = str(path)
    with _reading(name):
        require_arrived([path])
        if not path.is_file():
            refuse(
                name, "is a folder, not a file" if path.is_dir() else "there is no such file", rule="read-01"
            )
        size = path.stat().st_size
    check_size(name, size, size, limits.MAX_FILE_BYTES)
    return _identify(name, size, lambda: path.open("rb"))


def archive_members(source: FileContent) -> list[str]:
    """The data files of a zip archive, without folders and what desktops add."""
    with _reading(source.name), source.open() as stream, zipfile.ZipFile(stream) as archive:
        members = [PurePosixPath(each.filename) for each in archive.infolist() if not each.is_dir()]
    return [
        str(each)
        for each in members
        if not each.name.startswith(".") and "__MACOSX" not in each.parts and each.name != OPTIONS_FILE
    ]


def member_stem(member: str) -> str:
    return PurePosixPath(member).name.partition(".")[0]


def names_member(name: str | None, member: str | None) -> bool:
    return bool(name and member and (name == member or plain_name(name) == plain_name(member_stem(member))))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        refuse(name, "permission to read it is denied", rule="read-01")
    except ARCHIVE_DAMAGE as error:
        refuse(name, f"is damaged, cut short or locked ({error})", rule="read-03")


def check_size(name: str, unpacked: int, packed: int, limit: int) -> None:
    if unpacked > limit:
        refuse(name, f"holds more than the limit of {limits.size_text(limit)}", rule="read-04")
    if unpacked > max(limits.EXPANSION_ALLOWANCE, limits.MAX_EXPANSION * packed):
        refuse(
            name,
            f"unpacks to more than {limits.MAX_EXPANSION} times its size, which is the limit",
            rule="read-04",
        )


def _identify(name: str, size: int, opener: _Opener, depth: int = 0) -> FileContent:
    with _reading(name), opener() as stream:
        magic = stream.read(4)
    if magic.startswith(_GZIP) and depth < limits.MAX_NESTING:
        return _identify(name, size, lambda: _gunzipped(opener), depth + 1)
    if magic in _ZIP:
        return FileContent(name, _zip_form(name, size, opener), size, opener)
    if magic == _OLD_EXCEL:
        return FileContent(name, "workbook", size, opener)
    return FileContent(name, "parquet" if magic == _PARQUET else "text", size, opener)


@contextmanager
def _gunzipped(opener: _Opener) -> Iterator[gzip.GzipFile]:
    with opener() as packed, gzip.GzipFile(fileobj=packed) as stream:
        yield stream


def _zip_form(name: str, size: int, opener: _Opener) -> Literal["workbook", "archive"]:
    with _reading(name), opener() as stream, zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
    if len(members) > limits.MAX_ARCHIVE_MEMBERS:
        refuse(name, f"holds more than the limit of {limits.MAX_ARCHIVE_MEMBERS:,} files", rule="read-04")
    is_workbook = any(each.filename in _WORKBOOK_MEMBERS for each in members)
    limit = limits.MAX_WORKBOOK_BYTES if is_workbook else limits.MAX_FILE_BYTES
    check_size(name, sum(each.file_size for each in members), size, limit)
    return "workbook" if is_workbook else "archive"


def _choose_member(source: FileContent, member: str | None, preferred: str | None) -> str:
    members = archive_members(source)
    if len(members) == 1:
        return members[0]
    named = [each for each in members if names_member(member or preferred, each)]
    if len(named) == 1:
        if not member:
            notice(source.name, f"of its {len(members)} files, only {named[0]!r} was read")
        return named[0]
    if not members:
        refuse(source.name, "the archive holds no file", rule="read-02")
    refuse(
        source.name,
        f"the archive holds {', '.join(members[:20])}: name one with --read-as sheet=NAME",
        rule="read-05",
    )


def _member_source(source: FileContent, member: str) -> FileContent:
    @contextmanager
    def opener() -> Iterator[Any]:
        with source.open() as packed, zipfile.ZipFile(packed) as archive:
            entry = next(each for each in archive.infolist() if str(PurePosixPath(each.filename)) == member)
            with archive.open(entry) as stream:
                yield stream

    return replace(_identify(f"{source.name}[{member}]", source.packed_size, opener), member=member)
