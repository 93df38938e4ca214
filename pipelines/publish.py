"""Puts approved reference files under `<home>/public/`, the folder that OER posts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipelines.errors import ProcessError
from pipelines.output import result_folder, write_atomic
from pipelines.reports.public_site import Posting, site_page
from pipelines.review.decisions import decision_on
from pipelines.store import Key, Store, Version

_CHECKSUMS_FILE = "SHA256SUMS"

# Only these files are ever public. The rest of a version can describe a single Enterprise.
PUBLIC_FILES = {
    "average_loan_size": ("average_loan_size.txt", "average_loan_size.xlsx", "average_loan_size.csv"),
    "hpi": ("national_hpi.txt", "national_hpi.csv"),
    "aoltv": ("aoltv.csv",),
}


def public_folder(store: Store, key: Key) -> Path:
    return store.home / "public" / key.dataset / str(key.quarter)


def _publication_key(key: Key) -> Key:
    return Key(f"published_{key.dataset}", key.quarter)


def published_version(store: Store, key: Key) -> Version | None:
    """The version that is posted for a quarter."""
    publication = store.latest(_publication_key(key))
    return store.input_of(publication, "published") if publication else None


def publish(store: Store, version: Version) -> Path:
    """Post an approved version in its quarter's folder, and return that. Other quarters are untouched."""
    if version.key.dataset not in PUBLIC_FILES:
        raise ProcessError(f"{version} is confidential; only {', '.join(PUBLIC_FILES)} are published")
    decision = decision_on(store, version)
    if not (decision and decision.approved):
        raise ProcessError(
            f"{version} cannot be published: it {'was rejected' if decision else 'awaits review'}"
        )

    folder = public_folder(store, version.key)
    with FileLock(store.home / ".publish.lock"):
        publication = store.derive(_publication_key(version.key), build_publication, {"published": version})
        sources = [publication.file(_CHECKSUMS_FILE), *map(version.file, PUBLIC_FILES[version.key.dataset])]
        with result_folder(folder) as staged:
            for source in sources:
                posted = folder / source.name
                if not (posted.exists() and posted.read_bytes() == source.read_bytes()):
                    (staged / source.name).write_bytes(source.read_bytes())
        _refresh_front_page(store)
    return folder


def _refresh_front_page(store: Store) -> None:
    """Under the publishing lock, so that the last writer has seen every posting."""
    postings = {
        dataset: [
            Posting(store.input_of(publication, "published"), files, revised=publication.number > 1)
            for publication in map(store.require, store.keys(f"published_{dataset}"))
        ]
        for dataset, files in PUBLIC_FILES.items()
    }
    path, page = store.home / "public" / "index.html", site_page(postings, _CHECKSUMS_FILE).encode()
    if not (path.exists() and path.read_bytes() == page):
        write_atomic(path, page)


def build_publication(
    folder: Path, key: Key, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    version = inputs["published"]
    hashes = {name: version.manifest["files"][name] for name in PUBLIC_FILES[version.key.dataset]}
    (folder / _CHECKSUMS_FILE).write_text("".join(f"{hashes[name]}  {name}\n" for name in hashes))
    return {"sha256": hashes}
