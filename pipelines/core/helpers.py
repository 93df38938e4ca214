"""Python processes that work beside this one, and end with it.

A helper is silent. If it fails, its caller does the work itself, and so meets the same error.
"""

import atexit
import os
import pickle
import sys
from contextlib import suppress
from importlib import import_module
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from pipelines.core.memory import collect_seldom

_importers: dict[str, Popen[bytes]] = {}
_owns_process = False


def own_process() -> None:
    """For a process that runs one command and ends. In a longer one, imports are soon paid for."""
    global _owns_process
    _owns_process = True
    collect_seldom()


def start_helper(module: str, *arguments: object, streams: int = DEVNULL) -> Popen[bytes]:
    # -P keeps a folder called `stress` in the working directory from being imported.
    command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
    helper = Popen(command, stdin=streams, stdout=streams, stderr=DEVNULL)
    atexit.register(_end, helper)
    return helper


def _end(helper: Popen[bytes]) -> None:
    with suppress(OSError), helper:
        helper.kill()


def import_apart(module: str) -> None:
    """Have a helper import a slow module, since a thread that imports holds up all others."""
    if _owns_process and module not in sys.modules and module not in _importers:
        with suppress(OSError):
            _importers[module] = start_helper(__name__, module, streams=PIPE)


def is_apart(module: str) -> bool:
    return module in _importers


def call(module: str, function: str, *arguments: object, **named: object) -> Any:
    """In the module's helper if it has one that is free, and otherwise here."""
    if helper := _importers.pop(module, None):  # and not used again unless it answers
        assert helper.stdin and helper.stdout
        with suppress(OSError, EOFError, pickle.PickleError):
            pickle.dump((function, arguments, named), helper.stdin)
            helper.stdin.flush()
            answer = pickle.load(helper.stdout)
            _importers[module] = helper
            return answer
    return getattr(import_module(module), function)(*arguments, **named)


def _serve(name: str) -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    collect_seldom()
    module = import_module(name)
    while True:  # until the caller ends, and with it this input
        function, arguments, named = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(module, function)(*arguments, **named), answers)
        answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
