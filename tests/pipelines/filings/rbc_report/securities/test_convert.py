import pandas as pd
import pytest

from pipelines.core.quality import judge
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.filings.rbc_report.loans.tables import LOAN_GROUPS
from pipelines.filings.rbc_report.securities import convert
from stress.accounting.opening import carrying_values
from stress.counterparty import Rating
from stress.flows import InstrumentFlows, LoanFlows
from stress.securities.projection import project_securities
from tests.stress.securities.books import (
    BOND,
    MARKET,
    POOL,
    QUARTER,
    book_of,
    every_kind,
    faults_of,
    frames_of,
)


def holding_of(pool, enterprise="FNM"):
    return book_of({"single_class_mbs": [pool]}, enterprise).pass_throughs.holdings[0]


def test_signs_and_scale_factors_are_applied_once():
    scaled = {"unamortized_balance": 1000, "upb_scale_factor": 1.01, "unamortized_scale_factor": 0.9}
    holding = holding_of(POOL | scaled)
    assert (holding.balance, holding.deferred) == pytest.approx((1_010_000, -900))


@pytest.mark.parametrize(
    ("terms", "enterprise", "expected"),
    [
        ({"issuer": "FNM", "rating": "BB"}, "FNM", Rating.CASH),
        ({"issuer": "GNMA"}, "FHLM", Rating.CASH),
        ({"issuer": "FNM"}, "FHLM", Rating.AAA),
        ({"issuer": "other_gse"}, "FNM", Rating.AAA),
        ({"issuer": "FHLM", "rating": "AA"}, "FNM", Rating.AA),
        ({"issuer": "FHLM", "subordinated": True}, "FNM", Rating.UNRATED),
        ({"issuer": "other"}, "FNM", Rating.UNRATED),
        ({"issuer": "other", "rating": "AAA;A1"}, "FNM", Rating.A),
    ],
)
def test_the_issuer_decides_what_a_rating_means(terms, enterprise, expected):
    assert holding_of(POOL | terms, enterprise).rating == expected


def test_positions_leave_out_reference_pools_and_those_modelled_as_loans():
    tables = every_kind()
    tables["single_class_mbs"] += [
        POOL | {"pool_number": "R", "upb": 0},
        POOL | {"pool_number": "W", "whole_loan_modeling": True},
    ]
    tables["multi_class_mbs"][0] |= {"kind": "strip"}
    tables["multi_class_mbs"][1] |= {"kind": "mortgage_abs"}
    assert convert.positions(frames_of(tables)) == {"mbs": 4, "remic": 8, "strip": 1, "mrb": 2}


def test_carrying_values_are_those_of_the_projection(scenarios, rule):
    flows = project_securities(book_of(every_kind()), scenarios["down"], rule, MARKET)
    projected = carrying_values(LoanFlows(), flows, InstrumentFlows())
    filed = convert.carrying_values(frames_of(every_kind()), QUARTER, "FNM")
    assert (filed.assets, filed.liabilities) == pytest.approx((projected.assets, projected.liabilities))


@pytest.mark.parametrize(
    ("tables", "field"),
    [
        ({"revenue_bonds": [BOND | {"issue_date": "2003-07-01"}]}, "issue_date"),
        ({"revenue_bonds": [BOND | {"maturity_date": "2028-04-01"}]}, "window_end_up"),
        (every_kind() | {"revenue_bonds": [BOND | {"cusip": "S1"}]}, "cusip"),
        (
            {"single_class_mbs": [POOL | {"issuer": "FHLM", "whole_loan_modeling": True}]},
            "whole_loan_modeling",
        ),
    ],
)
def test_what_does_not_fit_the_quarter_or_the_filer_is_refused(tables, field):
    assert [fault.field for fault in faults_of(tables)] == [field]


def advisories(tables, sold=()):
    groups = typed_table(pd.DataFrame(sold), LOAN_GROUPS) if sold else empty_table(LOAN_GROUPS)
    measured = convert.measures(frames_of(tables) | {"loan_groups": groups})
    return {finding.rule for name, frame in measured.items() for finding in judge(name, frame).findings}


def test_a_plausible_book_draws_no_finding():
    assert advisories(every_kind()) == set()


def test_every_advisory_can_be_raised():
    tables = every_kind()
    odd_pool, unrated = (
        {"remaining_term": 360, "pass_through_rate": 0.03},
        {"issuer": "other", "rating": None},
    )
    tables["single_class_mbs"][0] |= odd_pool | unrated | {"unamortized_balance": 300_000}
    tables["deal_collateral"][0] |= odd_pool
    tables["multi_class_mbs"][0] |= unrated | {"unamortized_balance": -100_000}
    tables["multi_class_mbs"][6] |= {"unamortized_balance": 100}
    tables["revenue_bonds"][0] |= unrated | {"unamortized_balance": -500_000}
    counts = {"MBS": 4, "COL": 2, "CMO": 3, "MRB": 2}
    assert advisories(tables) == {f"{kind}-0{n + 1}" for kind, count in counts.items() for n in range(count)}


# Half of $2,000,000 is repurchased, at a premium of $9,000.
SOLD = {
    "loan_group_id": "G", "business": "single_family", "portfolio": "sold", "product": "frm30",
    "upb_orig": 2e6, "upb": 2e6, "payment": 13_000, "rate": 0.065, "amortizing_term": 360,
    "remaining_term": 336, "age": 24, "ltv_orig": 0.8, "investor_fraction": 0, "relative_loan_size": 1,
    "house_price_growth": 1, "fraction_repurchased": 0.5, "security_unamortized_balance": 9_000,
}  # fmt: skip


@pytest.mark.parametrize(
    ("change", "sold", "expected"),
    [
        ({}, [SOLD], set()),
        ({"upb": 800_000, "upb_scale_factor": 1.25}, [SOLD], set()),
        ({"upb": 1_100_000}, [SOLD], {"MBS-05"}),
        ({"unamortized_balance": 9_000}, [SOLD], {"MBS-06"}),  # the sign of loan_groups, by mistake
        ({}, [], {"MBS-05", "MBS-06"}),
        ({"upb": 0, "unamortized_balance": 0}, [SOLD], set()),  # listed only for a swap to follow
    ],
)
def test_pools_modelled_as_loans_are_reconciled_with_the_loan_groups(change, sold, expected):
    pool = POOL | {"whole_loan_modeling": True, "unamortized_balance": -9_000} | change
    assert advisories({"single_class_mbs": [pool]}, sold) == expected
