from dataclasses import asdict, replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import whole_loans_numpy
from benchmarks.loan_book import made_up_book
from pipelines.filings.rbc_report.loans.convert import loan_book
from stress.flows import LoanFlows
from stress.whole_loans.projection import flows_by_group, project_loans
from tests.stress.whole_loans.cases import ARM, MULTIFAMILY, NEW_LOAN, SOLD, book_of, economy

GROUP_DOLLARS = ["upb_orig", "upb", "payment", "unamortized_balance", "security_unamortized_balance"]
COVER_DOLLARS = ["first_balance", "second_balance"]
DOWNGRADE = {"cash": "AAA", "AAA": "AA", "AA": "A", "A": "BBB", "BBB": "unrated", "unrated": "unrated"}


@pytest.fixture(scope="module")
def frames():
    return made_up_book(1200, seed=3)


@pytest.fixture(params=["down", "up"])
def scenario(request, scenarios):
    return scenarios[request.param]


@pytest.fixture
def project(scenario, rule):
    return lambda groups, covers: project_loans(loan_book(groups, covers), scenario, rule)


def numbers(flows):
    books = (book.values() if isinstance(book, dict) else [book] for book in asdict(flows).values())
    return np.hstack([values for book in books for values in book])


def scaled(frames, factor, prefix=""):
    return [
        frame.assign(
            loan_group_id=prefix + frame["loan_group_id"], **{name: frame[name] * factor for name in dollars}
        )
        for frame, dollars in zip(frames, (GROUP_DOLLARS, COVER_DOLLARS), strict=True)
    ]


def assert_books_roll_forward(flows, tolerance):
    for book in (flows.retained, flows.repurchased):
        change = book.capitalized - book.principal - book.credit_loss
        assert_allclose(np.diff(book.balance), change[1:], rtol=1e-11, atol=tolerance)
        # What is accrued at a month's end is received in the next.
        accrued = book.opening_accrued + np.cumsum(book.accrual - book.interest)
        assert_allclose(accrued[:-1], book.interest[1:], rtol=1e-11, atol=tolerance)


def test_every_group_agrees_with_the_numpy_implementation(frames, scenario, rule):
    book = loan_book(*frames)
    ours = np.stack(list(flows_by_group(book, scenario, rule)), axis=2)[:10, 1:]
    compared = 0
    for rows, theirs in whole_loans_numpy.batches(book, scenario, rule):
        assert_allclose(ours[:, :, rows], theirs, rtol=0, atol=1e-4)
        compared += len(rows)
    assert compared == len(book)


def test_the_totals_agree_with_the_numpy_implementation(frames, project, scenario, rule):
    flows, (retained, sold) = (
        project(*frames),
        whole_loans_numpy.total_flows(loan_book(*frames), scenario, rule),
    )
    pairs = [
        (flows.prepaid_principal, retained[1] + sold[1]),
        (flows.defaulted_principal, retained[2] + sold[2]),
        (flows.retained.credit_loss, retained[3]),
        (flows.retained.balance, retained[4]),
        (flows.retained.interest, retained[5]),
        (flows.retained.amortization, retained[8]),
        (flows.sold.credit_loss, sold[3]),
        (flows.sold.balance, sold[4]),
        (flows.sold.guarantee_fee, sold[6]),
        (flows.sold.float_income, sold[7]),
        (flows.sold.amortization, sold[8]),
        (flows.repurchased.amortization, sold[9]),
    ]
    for ours, theirs in pairs:
        assert_allclose(ours[1:], theirs, rtol=0, atol=0.005)


def test_balances_and_accrued_interest_roll_forward(frames, project):
    flows = project(*frames)
    assert flows.retained.capitalized.any()
    assert_books_roll_forward(flows, tolerance=1e-4)


def test_interest_received_in_month_121_is_earned_in_month_120(rule):
    retained = project_loans(book_of(), economy(), rule).retained
    assert retained.accrual[120] == pytest.approx(retained.balance[120] * 0.005)


def test_a_repurchased_pool_is_paid_in_full_even_where_the_loans_fall_short(rule):
    flows = project_loans(book_of(**SOLD, fraction_repurchased=0.25, remaining_term=12), economy(), rule)
    assert flows.repurchased.principal.sum() == pytest.approx(25_000)
    assert flows.repurchased.interest[1] == pytest.approx(25_000 * 0.054 / 12, rel=1e-5)
    assert flows.sold.credit_loss[12] > 90_000


def test_deferred_balances_are_gone_by_maturity(frames, project):
    groups, covers = frames
    flows = project(groups[groups["remaining_term"] <= 120], covers[:0])
    for book in (flows.retained, flows.repurchased, flows.sold):
        assert book.amortization.sum() == pytest.approx(-book.opening_deferred)


def test_row_order_changes_nothing(frames, project):
    shuffled = [frame.sample(frac=1, random_state=1) for frame in frames]
    assert_allclose(numbers(project(*shuffled)), numbers(project(*frames)), rtol=1e-12, atol=1e-6)


def test_splitting_every_group_in_two_changes_nothing(frames, project):
    split = map(pd.concat, zip(scaled(frames, 0.3, "a"), scaled(frames, 0.7, "b"), strict=True))
    assert_allclose(numbers(project(*split)), numbers(project(*frames)), rtol=1e-11, atol=1e-4)


@pytest.mark.parametrize("factor", [1e-6, 7, 1e4])
def test_scaling_every_dollar_scales_every_flow(frames, project, factor):
    assert_allclose(
        numbers(project(*scaled(frames, factor))) / factor, numbers(project(*frames)), rtol=1e-11, atol=1e-4
    )


def test_the_number_of_threads_changes_no_bit(frames, project, monkeypatch):
    results = []
    for threads in "123":
        monkeypatch.setenv("RBC_THREADS", threads)
        results.append(numbers(project(*made_up_book(5000))))
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])


def test_the_parts_of_a_book_add_up_to_it(frames, project, scenario, rule):
    book = loan_book(*frames)
    parts = project_loans(book.part(0, 500), scenario, rule) + project_loans(
        book.part(500, 2000), scenario, rule
    )
    assert_allclose(numbers(parts), numbers(project(*frames)), rtol=1e-12, atol=1e-6)


@pytest.mark.parametrize("cover", ["loan", "first", "second"])
def test_a_worse_counterparty_never_lowers_a_groups_losses(frames, scenario, rule, cover):
    groups, covers = frames
    # An Enterprise loss position has no counterparty; test_credit_enhancement shows what its rating does.
    own = covers.get(f"{cover}_enterprise_loss", pd.Series(False, covers.index))
    ratings = covers[f"{cover}_rating"]
    worse = covers.assign(**{f"{cover}_rating": ratings.where(own, ratings.map(DOWNGRADE))})
    before, after = (
        np.array([flows[3].sum() for flows in flows_by_group(loan_book(groups, each), scenario, rule)])
        for each in (covers, worse)
    )
    assert (after >= before - 1e-6).all()
    assert after.sum() > before.sum()


def test_an_empty_book_has_no_flows(frames, project):
    assert_array_equal(numbers(project(*(frame[:0] for frame in frames))), numbers(LoanFlows()))


def test_degenerate_groups_give_finite_flows_that_roll_forward(project):
    capped = ARM | {"payment_reset_period": 12, "payment_reset_limit": 0.075, "margin": -0.2}
    kinds = [{}, ARM, capped, MULTIFAMILY, MULTIFAMILY | capped, SOLD | {"fraction_repurchased": 1}]
    amounts = [{}, {"upb": 0}, {"upb": 0, "upb_orig": 0}, {"upb": 1e-9}, {"payment": 0}, {"payment": 1e14}]
    rates = [{}, {"rate": 0, "rate_orig": 0, "servicing_fee": 0.01}, {"rate": 0.5}]
    terms = [
        *({"remaining_term": months} for months in (1, 120, 121, 600)),
        {"age": 999, "amortizing_term": 1},
        {"interest_only_months": 999},
    ]
    deferred = {"unamortized_balance": -500, "security_unamortized_balance": 500}
    groups = pd.DataFrame(
        NEW_LOAN | deferred | kind | amount | rate | term
        for kind, amount, rate, term in product(kinds, amounts, rates, terms)
    )
    groups["loan_group_id"] = groups.index.astype("str")
    covers = groups[["loan_group_id"]].assign(
        share=groups.index % 2, loan_coverage=0.2, first_rating="A", first_balance=9
    )
    flows = project(groups, covers)
    assert np.isfinite(numbers(flows)).all()
    assert_books_roll_forward(flows, tolerance=1e-3)


@pytest.mark.parametrize(
    ("name", "value"), [("remaining_term", 601), ("lookback", 24), ("rate_reset_period", 0)]
)
def test_a_book_that_would_send_a_kernel_out_of_bounds_is_refused(name, value):
    book = book_of()
    book.groups[name] = value
    with pytest.raises(ValueError, match=f"loan group g: {name} is outside"):
        replace(book)
