"""What must be said on every page, mail and notice whose figures are not an Enterprise's own."""

from collections.abc import Iterable, Mapping
from typing import Any, NotRequired, TypedDict

DERIVED = (
    "Derived from public loans or a loan tape, and not the Enterprise's own report. The firm only guarantees "
    "those loans, and its capital and expenses are assumed."
)
DERIVED_IN_BRIEF = "derived from public loans, not the Enterprise's own report"


class Marked(TypedDict):
    generated: bool
    derived: NotRequired[bool]  # stored only where true, so that no other version's digest depends on it


def marked(generated: bool, derived: bool) -> Marked:
    return {"generated": generated, "derived": True} if derived else {"generated": generated}


def marks_of(sources: Iterable[Mapping[str, Any]]) -> Marked:
    """Those of whatever rests on all of `sources`, each a version's details or a result's figures."""
    every = list(sources)
    return marked(*(any(each.get(name) for each in every) for name in ("generated", "derived")))
