"""The `is_basis` of each stored version. At most one version of a quarter and Enterprise has it."""

from functools import cached_property

from pipelines.capital.basis import basis_report, basis_result
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import approved_version
from pipelines.core.publications import published_version
from pipelines.core.store import Key, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_TOTALS
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY


class Bases:
    """`capital.basis` decides it for tests and reports, and their inputs follow from that."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._found: dict[Key, Version | None] = {}

    def of(self, key: Key) -> Version | None:
        if key not in self._found:
            self._found[key] = self._find(key)
        return self._found[key]

    def _find(self, key: Key) -> Version | None:
        store, whose = self._store, str(key.enterprise)
        match key.dataset:
            case CAPITAL.name:
                return basis_result(store, key.quarter, whose)
            case RBC_REPORT.name:
                return basis_report(store, key.quarter, whose)
            case RATE_HISTORY.name:
                return self._tested_on.get(key) or store.latest(key)
            case HPI.name | AOLTV_TABLE.name:
                return self._tested_on.get(key) or approved_version(store, key)
            case AVERAGE_LOAN_SIZE.name:
                return published_version(store, key) or approved_version(store, key)
            case LOAN_TOTALS.name:
                average = self.of(AVERAGE_LOAN_SIZE.key(key.quarter))
                return store.inputs_of(average).get(whose) if average else None
        return None

    @cached_property
    def _tested_on(self) -> dict[Key, Version]:
        """Of each input, the newest version that the test behind a classification used."""
        results = filter(None, map(self.of, CAPITAL.keys(self._store)))
        used = [each for result in results for each in self._store.inputs_of(result).values()]
        return {each.key: each for each in sorted(used, key=lambda each: each.number)}
