"""Options that a command receives as one object. Typer has no option groups."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, TypeVar

Group = TypeVar("Group")


def with_group(
    command: Callable[..., None], group: type[Group], prepare: Callable[[Group], object], leading: int = 0
) -> Callable[..., None]:
    """Gives `command` the fields of `group` in place of its first parameter, which gets `prepare`'s result.

    The first `leading` fields stand before the command's own parameters, and the others after them.
    """
    shared = list(signature(group).parameters.values())
    _, *own = signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> None:
        command(prepare(group(**{each.name: given.pop(each.name) for each in shared})), **given)

    in_order = (*shared[:leading], *own, *shared[leading:])
    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in in_order]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
