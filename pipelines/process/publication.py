"""Puts approved reference files under `<home>/public/`, the folder that OER posts, and sends them out."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pipelines.capital.new_activities import notices_given
from pipelines.capital.steps import CAPITAL
from pipelines.core import calendar
from pipelines.core.decisions import DECIDING
from pipelines.core.errors import ProcessError
from pipelines.core.marks import Marked, marks_of
from pipelines.core.output import staged_folder, write_atomic
from pipelines.core.publications import PUBLICATION, PublicationDetails, public_folder, published_version
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.store import Inputs, Key, Parameters, Store, Version
from pipelines.core.store.version import file_hash
from pipelines.market.hpi.steps import HPI
from pipelines.process.datasets import DATASETS, PUBLIC_FILES
from pipelines.process.mail import reviews as mails
from pipelines.process.mail.capital import treatments_announced
from pipelines.process.public_files import public_files
from pipelines.process.review import may_go_out, require_approval_to_send
from pipelines.process.run import NotYet, Run
from pipelines.reports.public_site import Announcement, Posting, is_site_page, site_page

_CHECKSUMS_FILE = "SHA256SUMS"
_LOG = logging.getLogger(__name__)


class Embargoed(NotYet):
    """Approved, and held until its day."""


def wait_for_hpi_release_day(run: Run) -> None:
    if run.kind != "backfill" and run.today < (day := calendar.hpi_released(run.quarter)):
        raise Embargoed(
            f"The {run.quarter} house price index is approved, and is held until {day} (Guideline 401 VI). "
            "On that day the watch DAG, or `rbc publish`, releases it."
        )


def release(run: Run, version: Version) -> None:
    """Send out an approved file and publish it. A backfill does neither."""
    if run.kind == "backfill":
        return
    store = run.store
    with store.lock(DECIDING):
        _require_publishable(store, version)
        if version.key.dataset == HPI.name:
            wait_for_hpi_release_day(run.about(version.key.quarter))
        # Mail first: after a crash `release_due` finds what is not posted, and a message is never sent twice.
        for audience in mails.audiences_of(version):
            run.mail(mails.published(version, audience, needs_reposting(store, version.key)))
        publish(store, version)


def public_keys(store: Store) -> Iterator[Key]:
    return (key for name in PUBLIC_FILES for key in store.keys(name))


def release_due(run: Run) -> list[str]:
    """Release whatever is approved and not posted as it should be, and name each."""
    store, released = run.store, []
    for key in public_keys(store):
        version = next((each for each in reversed(store.versions(key)) if may_go_out(store, each)), None)
        posted = published_version(store, key)
        if version is None or (
            posted
            and posted.digest == version.digest
            and not needs_reposting(store, key)
            and not any(posted_damage(store, key))
        ):
            continue
        try:
            release(run, version)
            released.append(str(version))
        except Embargoed as held:
            _LOG.warning("%s", held)
    if any(front_page_damage(store)):
        with store.lock(DECIDING):
            _refresh_front_page(store)
        released.append("the front page")
    return released


def announce_treatments(run: Run, record: Version, result: Version) -> None:
    """3.11.3[d]: tell the public and both Enterprises how a final classification treats new activities."""
    if record.details.get("notices"):
        with run.store.lock(DECIDING):
            for audience in ("OER", *ENTERPRISES):
                run.mail(treatments_announced(record, result, audience))
            _refresh_front_page(run.store)


def needs_reposting(store: Store, key: Key) -> bool:
    """Release 1.0 posted the staff's copy. Its publications are the ones with no parameters."""
    publication = store.latest(PUBLICATION.about(key))
    return bool(publication and not publication.parameters and DATASETS[key.dataset].write_public)


def publish(store: Store, version: Version) -> Path:
    """Post an approved version in its quarter's folder, and return that. Other quarters are untouched."""
    folder, key = public_folder(store, version.key), PUBLICATION.about(version.key)
    with store.lock(DECIDING):
        _require_publishable(store, version)
        files = public_files(version)
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        publication, posted = store.latest(key), published_version(store, version.key)
        if not (
            publication
            and posted
            and (posted.digest, publication.details["sha256"]) == (version.digest, hashes)
        ):
            publication = store.derive(key, build_publication, {"published": version}, {"sha256": hashes})
        # The files of the quarter go last, since they are what `release_due` looks at.
        _refresh_front_page(store)
        files = {_CHECKSUMS_FILE: publication.file(_CHECKSUMS_FILE).read_bytes()} | files
        with staged_folder(folder) as staged:
            for name, content in files.items():
                if not ((folder / name).exists() and (folder / name).read_bytes() == content):
                    (staged / name).write_bytes(content)
    return folder


def posted_damage(store: Store, key: Key) -> Iterator[str]:
    """A sentence for each public file that is not the one that was published."""
    try:
        publication = store.latest(PUBLICATION.about(key))
        hashes = {**publication.details["sha256"], **publication.manifest["files"]} if publication else {}
    except ProcessError:
        return  # `verify.stored_damage` names it
    for name, expected in hashes.items():
        posted = public_folder(store, key) / name
        if not posted.is_file() or file_hash(posted) != expected:
            yield f"{posted}: is not the published file; `rbc publish` restores it"


def front_page_damage(store: Store) -> Iterator[str]:
    """Each release words the page in its own way, so it is known only by its title."""
    page = store.home / "public" / "index.html"
    if page.is_file():
        is_damaged = not is_site_page(page.read_bytes())
    else:
        is_damaged = any(store.versions(PUBLICATION.about(key)) for key in public_keys(store))
    if is_damaged:
        yield f"{page}: is not the public site's front page; `rbc publish` restores it"


def stray_files(store: Store) -> Iterator[str]:
    """A sentence for each file on the public site that no publication put there."""
    site = store.home / "public"
    posted = {site / "index.html"}
    for key in public_keys(store):
        for publication in store.versions(PUBLICATION.about(key)):
            with suppress(ProcessError):
                names = (_CHECKSUMS_FILE, *publication.details["sha256"])
                posted |= {public_folder(store, key) / name for name in names}
    for path in sorted(site.rglob("*")):
        if path not in posted and (path.is_symlink() or not path.is_dir()):
            yield f"{path}: is public, and was never published; move it away"


def build_publication(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> PublicationDetails:
    hashes = parameters["sha256"]
    (folder / _CHECKSUMS_FILE).write_text("".join(f"{hashes[name]}  {name}\n" for name in hashes))
    return {"sha256": hashes}


def _require_publishable(store: Store, version: Version) -> None:
    if version.key.dataset not in PUBLIC_FILES:
        raise ProcessError(f"{version} is confidential; only {', '.join(PUBLIC_FILES)} are published")
    require_approval_to_send(store, version)
    posted = published_version(store, version.key)
    if posted and posted.number > version.number and posted.digest != version.digest:
        raise ProcessError(f"{posted} is published, and is newer than version {version.number}.")


def _marks(store: Store, record: Version) -> Marked:
    result = store.version(CAPITAL.key(record.key.quarter, record.key.enterprise), record.details["result"])
    return marks_of([result.details])


def _refresh_front_page(store: Store) -> None:
    """Under the lock, so that the last writer has seen every posting."""

    def postings(dataset: str) -> Iterator[Posting]:
        for key in store.keys(dataset):
            if history := store.versions(PUBLICATION.about(key)):
                version = store.input_of(history[-1], "published")
                yield Posting(version, history[-1].details["sha256"], revised=len(history) > 1)

    notices = [
        Announcement(record.key.quarter, notice["treatment"], notice["words"], _marks(store, record))
        for record, notice in notices_given(store)
    ]
    files = {dataset: list(postings(dataset)) for dataset in PUBLIC_FILES}
    page = site_page(files, _CHECKSUMS_FILE, notices).encode()
    path = store.home / "public" / "index.html"
    if not (path.exists() and path.read_bytes() == page):
        write_atomic(path, page)
