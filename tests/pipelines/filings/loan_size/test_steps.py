from decimal import Decimal

import pytest

from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from pipelines.core.store.version import folder_hashes
from pipelines.filings.loan_size import steps
from tests.pipelines.core.readers.forms import record, write

QUARTER = Quarter(2003, 2)


def file_loans(store, folder, enterprise, lines, details=None):
    loans = write(folder, "\n".join(lines), "loans.txt")
    summary = write(folder, f"{enterprise},2003,CA,1,100.75", "summary.csv")
    steps.receive_loan_files(QUARTER, store, enterprise, [loans], [summary], details)
    return steps.check_loan_files(QUARTER, store, enterprise)


def test_filings_become_the_average_and_an_amendment_a_new_version(store, tmp_path):
    totals = file_loans(store, tmp_path, "FNM", [record("1"), record("2", amount="")], {"generated": True})
    assert totals.details == {
        "rows_in": 2,
        "rows_used": 1,
        "rows_excluded": 1,
        "discrepancies": 0,
        "generated": True,
    }
    with pytest.raises(MissingInput, match="FHLM"):
        steps.average_loan_size(QUARTER, store)

    assert (
        file_loans(store, tmp_path, "FHLM", [record("1", "FHLM", amount="200.00")]).details["discrepancies"]
        == 1
    )
    first = steps.average_loan_size(QUARTER, store)
    assert first.frame("average_loan_size")["average_loan_size"].tolist() == [Decimal("150.38")]  # 300.75 / 2
    assert "GENERATED" in first.file("average_loan_size.txt").read_text()
    assert steps.average_loan_size(QUARTER, store).number == 1

    file_loans(store, tmp_path, "FHLM", [record("1", "FHLM")])
    amended = steps.average_loan_size(QUARTER, store)
    assert (amended.number, amended.details["discrepancies"]) == (2, 0)

    for version, build in (totals, steps.build_loan_totals), (amended, steps.build_average_loan_size):
        again = tmp_path / version.key.dataset
        again.mkdir()
        build(again, version.key, store.inputs_of(version), version.parameters)
        assert folder_hashes(again) == version.manifest["files"]


def test_the_other_enterprises_record_is_refused_by_line(store, tmp_path):
    with pytest.raises(InputRefused, match="line 2, field enterprise, value 'FHLM': must be FNM"):
        file_loans(store, tmp_path, "FNM", [record("1"), record("2", "FHLM")])
    assert store.keys() == [Key("loan_filing", QUARTER, "FNM")]


def test_a_home_may_override_a_limit(store, tmp_path):
    store.home.mkdir()
    write(store.home, "[loan_size]\nconforming_limits = {2003 = [100, 150, 150]}\n", "overrides.toml")
    assert (
        file_loans(store, tmp_path, "FNM", [record(), record("2", amount="99.00")]).details["rows_excluded"]
        == 1
    )
