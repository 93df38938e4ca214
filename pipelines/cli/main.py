"""Gathers the commands, and turns a refusal into a message and an exit status."""

import importlib
import logging
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import closing
from typing import Annotated

import typer

from pipelines.cli import commands
from pipelines.cli.help import Group, lay_out
from pipelines.core.errors import Fault, ProcessError
from pipelines.core.full_disk import naming_full_disk

_INTERRUPTED = 130  # the status that Typer gives Ctrl-C
_LIKE_WARNINGS_SHOWN = 10


class _Warnings(logging.StreamHandler):
    """Prints a warning once, however often its file is read, and counts one that many lines draw."""

    def __init__(self) -> None:
        super().__init__(sys.stderr)
        self.setLevel(logging.WARNING)
        self.setFormatter(logging.Formatter("warning: %(message)s"))
        self._seen: set[str] = set()
        self._like: dict[object, list[Fault]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) in self._seen:
            return
        self._seen.add(message)
        fault = record.args[0] if isinstance(record.args, tuple) and record.args else None
        if isinstance(fault, Fault):
            like = self._like.setdefault(fault.kind, [])
            like.append(fault)
            if len(like) > _LIKE_WARNINGS_SHOWN:
                return
        super().emit(record)

    def close(self) -> None:
        for like in self._like.values():
            if rest := like[_LIKE_WARNINGS_SHOWN:]:
                more = f" (and {len(rest) - 1:,} more like it)" if rest[1:] else ""
                print(f"warning: {rest[0]}{more}", file=self.stream)
        self._like.clear()
        super().close()


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"ofheo-rbc {version('ofheo-rbc')}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The quarterly risk-based capital (RBC) stress test of Fannie Mae and Freddie Mac, the Enterprises,
    under title 12 of the Code of Federal Regulations (CFR), part 1750. An independent implementation.

    \b
    New here? Run the demo, open demo/index.html, then question the result:
      rbc demo
      rbc explain 2003Q2 G001320 --enterprise FNM --home demo/home

    FNM is Fannie Mae, and a section number is one of the rule's Appendix A. `rbc COMMAND --help` gives a
    command's options. The README has a path for operators, validators and researchers, and
    docs/glossary.md explains the terms.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=Group,
        callback=_common_options,
        no_args_is_help=True,
        context_settings={"help_option_names": ["--help", "-h"]},
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)
    lay_out(app)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    warnings = _Warnings()
    logger = logging.getLogger("pipelines")
    logger.addHandler(warnings)
    try:
        with naming_full_disk(), closing(warnings):
            build_app()(args=arguments, prog_name="rbc")
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            print("Interrupted before the end. Run the command again to finish it.", file=sys.stderr)
        raise
    except ProcessError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
    finally:
        logger.removeHandler(warnings)
