"""What grouping reads: the loan tape, its aggregate limit contracts and the average loan size file."""

from dataclasses import replace

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import Field, Table, faults_where
from pipelines.filings.rbc_report.frames import needed
from pipelines.filings.rbc_report.loans.checks import (
    CONTRACT_KINDS,
    LIMITED_BY_LOAN,
    SPREAD_ACCOUNTS,
    check_loan_groups,
    check_loan_limit_cover,
    modelled_products,
)
from pipelines.filings.rbc_report.loans.tables import CONTRACT_WORDS, CREDIT_ENHANCEMENTS, LOAN_GROUPS
from pipelines.filings.rbc_report.ratings import rating_faults

_PRIORITIES = ("first", "second", "third", "fourth")

# The fields of a loan group that grouping works out, with values that pass that table's checks.
_WORKED_OUT = {
    "investor_fraction": 0, "relative_loan_size": 1, "house_price_growth": 1, "upb_scale_factor": 1,
    "interest_only": pd.NA,
}  # fmt: skip
_ONLY_IN_GROUPS = {
    *_WORKED_OUT, "loan_group_id", "unamortized_scale_factor", "reporting_date", "enterprise",
    "census_division", "cap_type", "prepayment_penalty", "rate_type", "security_unamortized_scale_factor",
}  # fmt: skip
_COVER = {field.name: field for field in CREDIT_ENHANCEMENTS.fields}


def _check_loans(loans: pd.DataFrame) -> list[Fault]:
    as_groups = loans.assign(**_WORKED_OUT, product=modelled_products).astype({"interest_only": "boolean"})
    faults = check_loan_groups(as_groups) + check_loan_limit_cover(loans)
    single_family = loans["business"] == "single_family"
    faults += needed(
        loans, single_family, "a single family loan", "state", "origination_date", rule="tape-01"
    )
    faults += faults_where(loans, loans["weight"] == 0, "weight", "must be above zero", rule="tape-04")
    names = [f"{priority}_contract" for priority in _PRIORITIES]
    for at, name in enumerate(names[1:], 1):
        covered = loans.loc[loans[name].notna(), [*names, "source_file", "source_line"]]
        faults += faults_where(
            covered, covered[names[at - 1]].isna(), name, f"needs a {names[at - 1]}", rule="tape-02"
        )
        repeated = covered[names[:at]].eq(covered[name], axis="index").any(axis="columns")
        faults += faults_where(
            covered, repeated, name, "already covers this loan at a higher priority", rule="tape-02"
        )
    return faults


def _check_contracts(contracts: pd.DataFrame) -> list[Fault]:
    kind = contracts["kind"]
    applies = {
        "balance": kind != "unlimited_recourse",
        "spread_rate": kind.isin(SPREAD_ACCOUNTS),
        "remaining_limit": kind == "deposit_limited_spread",
    }
    faults = rating_faults(contracts, "rating")
    for name, rows in applies.items():
        given = contracts[name].notna()
        faults += needed(contracts, rows, "this kind of contract", name, rule="tape-03")
        faults += faults_where(
            contracts, ~rows & given, name, "does not apply to this kind: leave it empty", rule="tape-03"
        )
    limited = (contracts["loan_limit"] < 1) & ~kind.isin(LIMITED_BY_LOAN)
    cause = f"can be below 1 only for {', '.join(LIMITED_BY_LOAN)}"
    return faults + faults_where(contracts, limited, "loan_limit", cause, rule="tape-03")


# fmt: off
# The rule reads none of these, so none refuses a tape. sql/tape/described.sql reads the numbers in the text.
DESCRIPTIVE = (
    Field("credit_score", "text", "For `--by` and the cautions only: the credit score, 300 to 850",
          aliases=("FICO",)),
    Field("months_delinquent", "text", "Likewise: payments missed; 99 or RA once the property is acquired",
          aliases=("Delinquency Status", "Current Loan Delinquency Status")),
    Field("dti", "ratio", "Likewise: debt payments over income", unknown_is_empty=True),
    Field("cltv", "ratio", "Likewise: the original LTV of all liens together", unknown_is_empty=True),
    Field("purpose", "text", "Likewise: what the loan was for"),
    Field("seller", "text", "Likewise: the lender that sold it"),
)

LOAN_TAPE = Table(
    name="loan_tape",
    description="Whole loans, a row a loan, from which `rbc group` builds loan_groups and "
                "credit_enhancements. Fields that it shares with those tables mean the same here.",
    citation="12 CFR 1750, Subpart B, Appendix A, 3.1.2.1 and 3.6.3.6.4.1[e]1",
    key=("loan_id",),
    check=_check_loans,
    fields=(
        Field("loan_id", "text", "Names the loan", required=True, aliases=("Loan Number",)),
        Field("state", "state", "Single family: where the property is"),
        Field("origination_date", "date", "Single family: when the loan was made"),
        Field("investor", "flag", "Single family: an investor owns the property", default=False),
        Field("weight", "number",
              "Multiplies the loan's dollars, but not its relative size: the Enterprise's participation, "
              "or the number of loans that a sampled record stands for",
              default=1, minimum=0, maximum=1e7),
        *(field for field in LOAN_GROUPS.fields if field.name not in _ONLY_IN_GROUPS),
        _COVER["loan_rating"],
        _COVER["loan_coverage"],
        *(Field(f"{priority}_contract", "text", f"Its {priority} priority contract in credit_contracts",
                identifier="names")
          for priority in _PRIORITIES),
        *DESCRIPTIVE,
    ),
)

CREDIT_CONTRACTS = Table(
    name="credit_contracts",
    description="The aggregate limit credit enhancement contracts that a loan tape names.",
    citation="12 CFR 1750, Subpart B, Appendix A, 3.6.3.6.4.1[e]3",
    key=("contract_id",),
    check=_check_contracts,
    fields=(
        Field("contract_id", "text", "Names the contract", required=True, aliases=("Contract Number",)),
        Field("kind", "choice", "A collateral_account holds anything but cash and its equivalents",
              required=True, choices=CONTRACT_KINDS, synonyms=CONTRACT_WORDS),
        Field("rating", "text", "Its provider's rating. Empty is cash for a cash_account or an "
                                "enterprise_loss position, an unrated seller-servicer (BBB) for recourse or "
                                "indemnification, and otherwise unrated"),
        replace(_COVER["first_balance"], name="balance", aliases=(),
                description="What is available now, before any adjustment; empty for unlimited_recourse"),
        replace(_COVER["first_loan_limit"], name="loan_limit", aliases=()),
        replace(_COVER["first_expiry_month"], name="expiry_month", aliases=()),
        Field("spread_rate", "ratio", "Spread accounts: deposits a year, as a share of the covered UPB",
              minimum=0, maximum=0.1),
        Field("remaining_limit", "money", "Deposit-limited spread accounts: the most still to be deposited",
              minimum=0, maximum=1e14, aliases=("Remaining Limit Amount",)),
    ),
)

AVERAGE_LOAN_SIZE = Table(
    name="average_loan_size",
    description="The published average loan size file, as `rbc loan-size` writes it.",
    citation="OFHEO Guideline 403",
    key=("origination_year", "state"),
    fields=(
        Field("origination_year", "integer", "Year of origination", required=True,
              minimum=1900, maximum=2200),
        Field("state", "state", "State or territory", required=True),
        Field("loan_count", "integer", "Not used in grouping"),
        Field("total_amount", "money", "Not used in grouping"),
        Field("average_loan_size", "money", "The average original amount", required=True, minimum=0.01),
    ),
)
# fmt: on
