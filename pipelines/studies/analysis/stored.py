"""Finds the stored results that an analysis starts from."""

import logging

from pipelines.capital.basis import basis_result, original_report, result_of
from pipelines.capital.steps import CAPITAL
from pipelines.core.errors import MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store, Version

_logger = logging.getLogger(__name__)


def stored_result(store: Store, quarter: Quarter, enterprise: str, version: int | None = None) -> Version:
    """That version, or the one that the classification rests on."""
    key = CAPITAL.key(quarter, enterprise)
    if version is not None:
        return store.version(key, version)
    newest = store.require(key)
    basis = basis_result(store, quarter, enterprise) or newest
    if basis != newest:
        _logger.warning(
            "this is %s, on which the classification rests. The newest is version %d", basis, newest.number
        )
    return basis


def stored_pair(
    store: Store,
    quarters: tuple[Quarter, Quarter],
    enterprise: str,
    versions: tuple[int | None, int | None] = (None, None),
) -> tuple[Version, Version]:
    """Two results to compare. Within one quarter they default to the original's and the newest."""
    if quarters[0] != quarters[1]:
        before, after = (
            stored_result(store, q, enterprise, n) for q, n in zip(quarters, versions, strict=True)
        )
        return before, after
    key = CAPITAL.key(quarters[0], enterprise)
    after = store.require(key) if versions[1] is None else store.version(key, versions[1])
    if versions[0] is not None:
        return store.version(key, versions[0]), after
    report = original_report(store, key.quarter, enterprise)
    original = result_of(store, report) if report else None
    if original and original.number < after.number:
        return original, after
    if after.number == 1:
        raise MissingInput(f"{after} has no earlier version to compare with; name a second quarter")
    return store.version(key, after.number - 1), after
