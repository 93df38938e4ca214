"""Puts approved reference files under `<home>/public/`, the folder that OER posts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipelines.core.decisions import decision_on
from pipelines.core.errors import ProcessError
from pipelines.core.output import result_folder, write_atomic
from pipelines.core.publications import PUBLIC_FILES, public_folder, publication_key
from pipelines.core.store import Key, Store, Version
from pipelines.reports.public_site import Posting, site_page

_CHECKSUMS_FILE = "SHA256SUMS"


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
        publication = store.derive(publication_key(version.key), build_publication, {"published": version})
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
