import pytest

from pipelines.filings.rbc_report.loans.tables import TABLES
from tests.pipelines.filings.rbc_report.loans.filings import filed


@pytest.fixture(scope="session")
def loan_frames(examples):
    return {table.name: filed(examples, table.name) for table in TABLES}
