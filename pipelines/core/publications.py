"""What has been published. `process.publication` decides it."""

from pathlib import Path
from typing import TypedDict

from pipelines.core.store import Dataset, Key, Store, Version


class PublicationDetails(TypedDict):
    sha256: dict[str, str]  # of each file as it was posted


PUBLICATION = Dataset("published", "Publication", PublicationDetails)


def public_folder(store: Store, key: Key) -> Path:
    return store.home / "public" / key.dataset / str(key.quarter)


def published_version(store: Store, key: Key) -> Version | None:
    """The version that is posted for a quarter."""
    publication = store.latest(PUBLICATION.about(key))
    return store.input_of(publication, "published") if publication else None
