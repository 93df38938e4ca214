"""What grouping reads: the loan tape, its aggregate limit contracts and the average loan size file."""

import re
from dataclasses import replace
from itertools import pairwise

from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.row_rules import Allowance, advisory, blocking, required_when
from pipelines.filings.rbc_report.loans.checks import (
    CONTRACT_KINDS,
    LIMITED_BY_LOAN,
    LOAN_COVER_RULES,
    SPLIT_RATE,
    SPREAD_ACCOUNTS,
)
from pipelines.filings.rbc_report.loans.tables import CONTRACT_WORDS, CREDIT_ENHANCEMENTS, LOAN_GROUPS
from pipelines.filings.rbc_report.ratings import rating_rule

_PRIORITIES = ("first", "second", "third", "fourth")
_CONTRACTS = [f"{priority}_contract" for priority in _PRIORITIES]
_COVER = {field.name: field for field in CREDIT_ENHANCEMENTS.fields}

# fmt: off
# The fields of a loan group that grouping works out.
_ONLY_IN_GROUPS = {
    "investor_fraction", "relative_loan_size", "house_price_growth", "upb_scale_factor", "interest_only",
    "loan_group_id", "unamortized_scale_factor", "reporting_date", "enterprise", "census_division",
    "cap_type", "prepayment_penalty", "rate_type", "security_unamortized_scale_factor",
}


def _of_a_loan(sql: str) -> str:
    """A tape's rows are not restated, so a split-rate ARM is still written as one."""
    product = f"CASE WHEN product = '{SPLIT_RATE}' AND business = 'multifamily' THEN 'arm' ELSE product END"
    return re.sub(r"\bproduct\b", product, sql)


_LOAN_RULES = (
    *(replace(rule, broken_when=_of_a_loan(str(rule.broken_when))) if rule.id.startswith("LG") else rule
      for rule in LOAN_GROUPS.rules if _ONLY_IN_GROUPS.isdisjoint(re.findall(r"\w+", str(rule.broken_when)))),
    *LOAN_COVER_RULES,
    advisory("agree-18", "loan_coverage",
             "business = 'single_family' AND NOT government AND loan_coverage BETWEEN 0.55 AND 0.97",
             "Most insured loans have cover of over 55%, where 6 to 35% is usual. It is the share of a claim "
             "that the insurer pays", Allowance("if(loan_coverage > 0, upb, 0)", 0.5)),
    *required_when("tape-01", "business = 'single_family'", "state", "origination_date",
                   by="a single family loan"),
    blocking("tape-04", "weight", "weight = 0", "must be above zero"),
    *(blocking("tape-02", name, f"{name} IS NOT NULL AND {higher} IS NULL", f"needs a {higher}")
      for higher, name in pairwise(_CONTRACTS)),
    *(blocking("tape-02", name, f"{name} IN ({', '.join(_CONTRACTS[:at])})",
               "already covers this loan at a higher priority") for at, name in enumerate(_CONTRACTS) if at),
)

# What only the quarter or another file reveals, by the view of `open_tape` that each rule reads.
OPEN_TAPE_RULES = {
    "tape": (
        *(blocking("tape-05", name,
                   f"{name} IS NOT NULL AND {name} NOT IN (SELECT contract_id FROM contracts)",
                   "is not in credit_contracts") for name in _CONTRACTS),
        blocking("tape-06", "origination_date", "origination_date > $reporting_date::DATE",
                 "is after the reporting date, $reporting_date"),
    ),
    "tape_states": (blocking("tape-07", "state", "unsized", "is not in the average loan size file"),),
}

_APPLIES = {
    "balance": "kind <> 'unlimited_recourse'",
    "spread_rate": f"kind IN {SPREAD_ACCOUNTS}",
    "remaining_limit": "kind = 'deposit_limited_spread'",
}
_CONTRACT_RULES = (
    rating_rule("rating"),
    *(rule for name, when in _APPLIES.items()
      for rule in required_when("tape-03", when, name, by="this kind of contract")),
    *(blocking("tape-03", name, f"NOT ({when}) AND {name} IS NOT NULL",
               "does not apply to this kind: leave it empty") for name, when in _APPLIES.items()),
    blocking("tape-03", "loan_limit", f"loan_limit < 1 AND kind NOT IN {LIMITED_BY_LOAN}",
             f"can be below 1 only for {', '.join(LIMITED_BY_LOAN)}"),
)

# The rule reads none of these, so none refuses a tape. sql/tape/described.sql reads the numbers in the text.
DESCRIPTIVE = tuple(replace(field, over_time="unread") for field in (
    Field("credit_score", "text", "For `--by`, `--add` and the cautions: the credit score, 300 to 850",
          aliases=("FICO",)),
    Field("months_delinquent", "text", "Likewise: payments missed; 99 or RA once the property is acquired",
          aliases=("Delinquency Status", "Current Loan Delinquency Status")),
    Field("dti", "ratio", "Likewise: debt payments over income", unknown_is_empty=True),
    Field("cltv", "ratio", "Likewise: the original LTV of all liens together", unknown_is_empty=True),
    Field("purpose", "text", "Likewise: what the loan was for"),
    Field("seller", "text", "Likewise: the lender that sold it"),
))

LOAN_TAPE = Table(
    name="loan_tape",
    description="Whole loans, a row a loan, from which `rbc group` builds loan_groups and "
                "credit_enhancements. Fields that it shares with those tables mean the same here.",
    citation="12 CFR 1750, Subpart B, Appendix A, 3.1.2.1 and 3.6.3.6.4.1[e]1",
    key=("loan_id",),
    rules=_LOAN_RULES,
    other_names={
        "loan_coverage": ("mi", "pmi", "mortgage insurance", "coverage", "cover"),
        "loan_rating": ("mi rating", "pmi rating", "insurer rating", "mortgage insurance rating"),
        "dcr": ("dscr", "debt coverage", "debt service coverage"),
        "investor": ("investment", "non owner", "nonowner", "noo"),
        "government": ("gov", "govt", "fha"),
        "guarantee_fee": ("gfee", "guaranty fee"),
        "servicing_fee": ("svc fee", "service fee", "servicer fee"),
        "unamortized_balance": ("premium discount", "unamortized"),
        "interest_only_months": ("io months", "io term", "io period"),
        "rate_max": ("life cap", "lifetime cap", "ceiling"),
        "rate_min": ("floor",),
        "rate_reset_limit": ("periodic cap",),
    },
    figures={name: _of_a_loan(text) for name, text in LOAN_GROUPS.figures.items()},
    fields=(
        Field("loan_id", "text", "Names the loan", required=True, aliases=("Loan Number",)),
        Field("state", "state", "Single family: where the property is"),
        Field("origination_date", "date", "Single family: when the loan was made. A month is enough",
              month_suffices=True),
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
    rules=_CONTRACT_RULES,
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
        Field("loan_count", "integer", "Not used in grouping", over_time="unread"),
        Field("total_amount", "money", "Not used in grouping", over_time="unread"),
        Field("average_loan_size", "money", "The average original amount", required=True, minimum=0.01),
    ),
)
# fmt: on
