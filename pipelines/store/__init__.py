"""The versioned store: immutable files with manifests, under one home folder."""

from pipelines.store.store import Builder, Store
from pipelines.store.version import FORMAT_VERSION, Key, StoreDamaged, Version

__all__ = ["FORMAT_VERSION", "Builder", "Key", "Store", "StoreDamaged", "Version"]
