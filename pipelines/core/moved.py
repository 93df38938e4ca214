"""Keeps the module paths of release 1.0 importing, with a DeprecationWarning."""

import sys
import warnings
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_TO_CORE = "calendar code_version database errors geography inbox output progress quality quarter resources"
_TO_CORE += " rulebook settings store templates toml_file"

# By old path, the modules that now hold its names. What was inside a package follows the first of them.
MOVED = {
    **{name: f"core.{name}" for name in _TO_CORE.split()},
    **{name: f"filings.{name}" for name in ("aoltv", "loan_size", "public_loans", "rbc_report", "tape")},
    **{name: f"market.{name}" for name in ("fetch", "hpi", "rates")},
    **{name: f"process.{name}" for name in ("mail", "status")},
    **{name: f"studies.{name}" for name in ("analysis", "benchmark")},
    "airflow.jobs": "process",
    "airflow.jobs.capital": "process.capital process.final",
    "airflow.jobs.review": "process.review process.publication",
    "airflow.schedule": "process.schedule",
    "amendments": "process",
    "amendments.basis": "capital.basis",
    "amendments.filing": "process.amendment_filing",
    "formats": "cli.formats",
    "hpi.published": "market.hpi.published market.hpi.releases",
    "hpi.steps": "market.hpi.steps market.hpi.national",
    "intake": "core.readers",
    "publish": "process.publication core.publications",
    "mail.message": "process.mail.message core.grid",
    "rates.market_files": "market.files market.receiving",
    "rates.steps": "market.rates.steps market.rates.stored",
    "review": "process",
    "review.decisions": "core.decisions",
    "run": "process.by_command reports.export reports.result",
    "verify": "process.verify process.publication",
}


def new_paths(old: str) -> list[str]:
    inner = old.removeprefix("pipelines.")
    for moved in sorted(MOVED, key=len, reverse=True) if inner != old else ():
        if f"{inner}.".startswith(f"{moved}."):
            homes = MOVED[moved].split()[: None if inner == moved else 1]
            return [f"pipelines.{home}{inner.removeprefix(moved)}" for home in homes]
    return []


class _OldPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        homes = new_paths(name)
        if not homes or not (new := find_spec(homes[0])):
            return None
        return ModuleSpec(name, self, is_package=bool(new.submodule_search_locations))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, old: ModuleType) -> None:
        paths = new_paths(old.__name__)
        warnings.warn(f"{old.__name__} has moved to {', '.join(paths)}", DeprecationWarning, stacklevel=2)
        homes = [import_module(path) for path in paths]
        if len(homes) == 1 and not hasattr(old, "__path__"):
            # The module itself, so that setting a name through the old path still takes effect.
            sys.modules[old.__name__] = homes[0]
            return
        for home in reversed(homes):
            names: dict[str, Any] = vars(home)
            # A package's modules are left to be imported, since each may have a row of its own.
            vars(old).update(
                (name, value)
                for name, value in names.items()
                if not name.startswith("__") and getattr(value, "__name__", "") != f"{home.__name__}.{name}"
            )


def former_suite(table: str, measures: Any) -> list[Any]:
    """`judge` once took the name of a report's table, whose advisory rules were then a suite."""
    return import_module("pipelines.filings.rbc_report.doubts").table_findings(table, measures)


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())
