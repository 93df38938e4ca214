"""Publishers' files on their way into the store."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.inbox import is_generated
from pipelines.core.store import Key, Store, Version


class StopsShort(InputRefused):
    """The files are sound as far as they go, but end before the quarter does."""


@contextmanager
def awaiting_release() -> Iterator[None]:
    """To a scheduled step that is no refusal: the publisher's next release is still to come."""
    try:
        yield
    except StopsShort as short:
        raise MissingInput(str(short)) from None


def receive_market_files(
    key: Key, store: Store, paths: Sequence[Path], details: Mapping[str, Any] | None
) -> Version:
    """The marker beside a file is not kept with it, so the filing's details record it."""
    details = details or {}
    return store.receive(
        key, paths, {**details, "generated": details.get("generated") or is_generated(paths)}
    )
