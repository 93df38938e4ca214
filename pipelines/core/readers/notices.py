"""What the reader passed over or assumed. Each is a warning, unless the caller collects them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pipelines.core.errors import Fault

UNREAD_COLUMNS = "column(s) not read"

_logger = logging.getLogger(__name__)
_collected: ContextVar[list[Fault] | None] = ContextVar("notices", default=None)


def notice(file: str, text: str, line: int | None = None, rule: str = "") -> None:
    remark = Fault(file, text, line, rule=rule)
    if (collected := _collected.get()) is None:
        _logger.warning("%s", remark)
    else:
        collected.append(remark)


@contextmanager
def collected_notices() -> Iterator[list[Fault]]:
    notices: list[Fault] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)
