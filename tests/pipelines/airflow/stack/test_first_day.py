from datetime import UTC, datetime

import pytest

from pipelines.airflow.stack.first_day import fill_inbox, quarters_now_due
from pipelines.core.errors import ProcessError
from pipelines.core.settings import load_settings
from pipelines.process import loan_size
from tests.pipelines.process.homes import file_loans, run_in


@pytest.mark.parametrize(
    ("day", "quarters"),
    [
        ("2026-12-20", ["2026Q3"]),
        ("2026-12-23", ["2026Q3", "2026Q4"]),  # the loan files are due before the quarter ends
        ("2027-02-15", ["2026Q4"]),
        ("2027-05-15", ["2026Q4", "2027Q1"]),  # 2027Q1's stress test does not yet use the newest table
    ],
)
def test_the_quarters_that_the_schedule_is_working_on(day, quarters):
    assert list(map(str, quarters_now_due(datetime.fromisoformat(day).replace(tzinfo=UTC)))) == quarters


def test_a_home_with_real_filings_gets_no_sample(tmp_path):
    file_loans(tmp_path, "FNM")
    loan_size.take_in(run_in(tmp_path, "FNM"))
    with pytest.raises(ProcessError, match="holds real filings"):
        fill_inbox(load_settings(tmp_path))
