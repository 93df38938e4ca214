"""What has been published. `process.publication` decides it."""

from pathlib import Path

from pipelines.core.store import Key, Store, Version

# Only these files are ever public. The rest of a version can describe a single Enterprise.
PUBLIC_FILES = {
    "average_loan_size": ("average_loan_size.txt", "average_loan_size.xlsx", "average_loan_size.csv"),
    "hpi": ("national_hpi.txt", "national_hpi.csv"),
    "aoltv": ("aoltv.csv",),
}


def public_folder(store: Store, key: Key) -> Path:
    return store.home / "public" / key.dataset / str(key.quarter)


def publication_key(key: Key) -> Key:
    return Key(f"published_{key.dataset}", key.quarter)


def published_version(store: Store, key: Key) -> Version | None:
    """The version that is posted for a quarter."""
    publication = store.latest(publication_key(key))
    return store.input_of(publication, "published") if publication else None
