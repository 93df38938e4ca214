from dataclasses import asdict, astuple
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.instrument_book import frames_of, seeded_rows
from pipelines.filings.rbc_report.nonmortgage.convert import to_engine
from stress.nonmortgage.book import Account
from tests.stress.nonmortgage.instruments import QUARTER, Book, book, every_class

ROWS, SCHEDULES = every_class()
BOOKS = [account.name.lower() for account in Account]
DOLLARS = [
    "principal_balance",
    "original_discount",
    *(f"unamortized_{n}" for n in ("discount", "fees", "other")),
]
# Each fixed coupon is rounded to the cent, so dollars add and scale only to a few cents a month.
CENTS = 0.1


def numbers(flows):
    parts = [part if isinstance(part, tuple) else (part,) for part in astuple(flows)]
    return np.hstack([each for part in parts for each in part])


def scaled(factor, suffix=""):
    def rename(row):
        return row | {n: row[n] + suffix for n in ("instrument_id", "associated_instrument_id") if n in row}

    rows = [rename(row) | {name: row[name] * factor for name in DOLLARS if name in row} for row in ROWS]
    return rows, {name: [rename(row) for row in schedule] for name, schedule in SCHEDULES.items()}


@pytest.fixture(scope="module")
def everything():
    return book(*ROWS, **SCHEDULES)


@pytest.fixture(scope="module")
def large():
    rows = seeded_rows(5_000, seed=3, options=True).assign(rating="AA")
    return Book(to_engine(frames_of(rows), QUARTER, "FNM"))


@pytest.mark.parametrize("netted", [False, True])
@pytest.mark.parametrize("scenario", ["down", "up"])
def test_balances_move_by_their_flows(everything, scenarios, scenario, netted):
    flows = everything.flows(scenarios[scenario], net_swaps=netted)
    assert np.isfinite(numbers(flows)).all()
    for each in (getattr(flows, name) for name in BOOKS):
        assert each.interest.any()
        assert np.diff(each.balance) == approx(-(each.principal + each.other_loss)[1:], abs=1e-6)
        assert not any(
            values[0] for name, values in asdict(each).items() if name != "balance" and np.ndim(values)
        )


@pytest.mark.parametrize("scenario", ["down", "up"])
def test_nothing_is_left_accrued_or_deferred_once_everything_has_matured(scenarios, scenario):
    rows = [row | {"maturity_date": min(row["maturity_date"] or "9", "2012-08-15")} for row in ROWS]
    flows = book(*rows, **SCHEDULES).flows(scenarios[scenario])
    for each in (getattr(flows, name) for name in BOOKS):
        assert each.balance[120] == 0
        assert each.opening_accrued + (each.accrual - each.interest).sum() == approx(0, abs=1e-6)
        assert each.opening_deferred + (each.amortization + each.deferred_paid).sum() == approx(0, abs=1e-6)


def test_the_opening_position_is_the_same_in_both_scenarios(everything, scenarios):
    def opening(flows):
        books = [getattr(flows, name) for name in BOOKS]
        return [(b.balance[0], b.opening_deferred, b.opening_accrued) for b in books], flows.total_debt[0]

    assert opening(everything.flows(scenarios["down"])) == opening(everything.flows(scenarios["up"]))


@settings(max_examples=4)
@given(st.permutations(ROWS))
def test_row_order_changes_no_bit(everything, scenarios, rows):
    shuffled = book(*rows, **{name: schedule[::-1] for name, schedule in SCHEDULES.items()})
    assert np.array_equal(
        *(numbers(b.flows(scenarios["up"], net_swaps=True)) for b in (shuffled, everything))
    )


@settings(max_examples=4)
@given(share=st.floats(0.1, 0.9), scenario=st.sampled_from(["down", "up"]))
def test_splitting_every_position_changes_only_cents(everything, scenarios, share, scenario):
    (first, schedules), (second, others) = scaled(share), scaled(1 - share, " too")
    split = book(*first, *second, **{name: schedules[name] + others[name] for name in schedules})
    expected = numbers(everything.flows(scenarios[scenario]))
    assert numbers(split.flows(scenarios[scenario])) == approx(expected, abs=CENTS)


@settings(max_examples=4)
@given(factor=st.floats(2, 5_000), scenario=st.sampled_from(["down", "up"]))
def test_scaling_the_dollars_scales_the_flows(everything, scenarios, factor, scenario):
    rows, schedules = scaled(factor)
    flows = numbers(book(*rows, **schedules).flows(scenarios[scenario]))
    assert flows / factor == approx(numbers(everything.flows(scenarios[scenario])), abs=CENTS)


def test_a_worse_rating_never_raises_what_is_received(scenarios):
    ratings = ("cash", "AAA", "AA", "A", "BBB", "BB")
    books = [book(*(row | {"rating": rating} for row in ROWS), **SCHEDULES) for rating in ratings]
    for scenario in scenarios.values():
        for netted in (False, True):
            flows = [each.flows(scenario, net_swaps=netted) for each in books]
            cash = [
                np.array([getattr(f, n).interest + getattr(f, n).principal for n in BOOKS]) for f in flows
            ]
            for better, worse in pairwise(cash):
                assert (worse <= better + 1e-9).all() and worse.sum() < better.sum()


@pytest.mark.parametrize("netted", [False, True])
def test_the_number_of_threads_changes_no_bit(large, scenarios, monkeypatch, netted):
    results = set()
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("RBC_THREADS", threads)
        results.add(numbers(large.flows(scenarios["up"], net_swaps=netted)).tobytes())
    assert len(results) == 1


def test_blocks_do_not_divide_a_counterpartys_swaps(large, scenarios, monkeypatch):
    expected = numbers(large.flows(scenarios["up"], net_swaps=True))
    monkeypatch.setattr("stress.nonmortgage.projection.BLOCK_SIZE", 7)
    assert numbers(large.flows(scenarios["up"], net_swaps=True)) == approx(expected, rel=1e-10, abs=1e-3)


def test_an_empty_book_has_no_flows():
    assert not numbers(book().flows()).any()
