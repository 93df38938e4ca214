"""The versioned store: immutable files with manifests, under one home folder."""

from pipelines.core.marks import Marked
from pipelines.core.store.dataset import Dataset, Inputs, Parameters
from pipelines.core.store.journal import Actor
from pipelines.core.store.store import Builder, Store
from pipelines.core.store.version import FORMAT_VERSION, Key, StoreDamaged, Version

__all__ = [
    "FORMAT_VERSION",
    "Actor",
    "Builder",
    "Dataset",
    "Inputs",
    "Key",
    "Marked",
    "Parameters",
    "Store",
    "StoreDamaged",
    "Version",
]
