"""Every table of an RBC Report."""

from pipelines.filings.rbc_report.accounts import tables as accounts
from pipelines.filings.rbc_report.declaration import DECLARATION
from pipelines.filings.rbc_report.loans import tables as loans
from pipelines.filings.rbc_report.nonmortgage import tables as nonmortgage
from pipelines.filings.rbc_report.securities import tables as securities

TABLES = {
    table.name: table
    for table in (DECLARATION, *loans.TABLES, *securities.TABLES, *nonmortgage.TABLES, *accounts.TABLES)
}

REQUIRED_TABLES = ("declaration", "accounts")
# Any other table may be filed as a blank template, to say that the Enterprise has no such position.
NEVER_BLANK = (*REQUIRED_TABLES, "loan_groups")
