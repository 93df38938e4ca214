"""How a stored dataset is declared. Each stands beside its builder, and `process.datasets` lists all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic, TypeVar

from pipelines.core.quarter import Quarter
from pipelines.core.store.store import Store
from pipelines.core.store.version import Key, Version

Details = TypeVar("Details", bound=Mapping[str, Any])
Inputs = Mapping[str, Version]
Parameters = Mapping[str, Any]


@dataclass(frozen=True)
class Dataset(Generic[Details]):
    name: str
    title: str
    details: type[Details]
    build: Callable[..., Details] | None = None
    """A `Builder`, which `rbc verify` runs again. Filings and decisions have none."""
    reviewed: bool = False
    public: tuple[str, ...] = ()
    """Only these files are ever public. The rest of a version can describe a single Enterprise."""
    write_public: Callable[[Version, Path], None] | None = None
    """Writes them, where the stored files of those names are for the staff alone."""

    def __str__(self) -> str:
        return self.name

    def key(self, quarter: Quarter, enterprise: str | None = None) -> Key[Details]:
        return Key(self.name, quarter, enterprise)

    def keys(self, store: Store) -> list[Key[Details]]:
        return store.keys(self.name)

    def about(self, subject: Key) -> Key[Details]:
        """For a kind of record that is kept on other datasets, such as `review_hpi`."""
        return Key(f"{self.name}_{subject.dataset}", subject.quarter, subject.enterprise)

    def receive(
        self, store: Store, quarter: Quarter, enterprise: str | None, paths: Sequence[Path], details: Details
    ) -> Version[Details]:
        return store.receive(self.key(quarter, enterprise), paths, details)

    def rehearse(self, store: Store, quarter: Quarter, inputs: Inputs, parameters: Parameters) -> None:
        """Raise whatever `derive` would, and store nothing. For a dataset whose checks judge its result."""
        if self.build and not store.current(self.key(quarter), inputs, parameters):
            with TemporaryDirectory(prefix="rbc-") as scratch:
                self.build(Path(scratch), self.key(quarter), inputs, parameters)

    def derive(
        self,
        store: Store,
        quarter: Quarter,
        enterprise: str | None,
        inputs: Inputs,
        parameters: Parameters | None = None,
        **aids: Any,
    ) -> Version[Details]:
        """`aids` go to the builder, and must not change its result."""
        if self.build is None:
            raise TypeError(f"{self.name} is received, not built")
        return store.derive(self.key(quarter, enterprise), partial(self.build, **aids), inputs, parameters)
