"""Properties of a whole book."""

from dataclasses import astuple
from itertools import pairwise

import numpy as np
import pytest

from tests.stress.securities.books import POOL, assert_same_flows, every_kind

HELD = {"single_class_mbs": "pool_number", "multi_class_mbs": "cusip", "revenue_bonds": "cusip"}
DOLLARS = ("upb", "upb_orig", "balance", "unamortized_balance", "principal", "interest", "capitalized")


def scaled(row, factor):
    return row | {name: row[name] * factor for name in DOLLARS if name in row}


def same_bits(one, other):
    return all(map(np.array_equal, sum(astuple(one), ()), sum(astuple(other), ())))


def assert_same_books(actual, expected, **tolerance):
    assert_same_flows(actual.securities, expected.securities, **tolerance)
    assert_same_flows(actual.revenue_bonds, expected.revenue_bonds, **tolerance)


@pytest.fixture(scope="module")
def base(project):
    return project(every_kind(), "up")


@pytest.mark.parametrize("scenario", ["down", "up"])
def test_balances_and_accruals_roll_forward(project, scenario):
    flows = project(every_kind(), scenario)
    assert flows.securities.capitalized.any()
    for book in (flows.securities, flows.revenue_bonds):
        assert book.other_loss.any() and not book.credit_loss.any()
        change = book.capitalized - book.principal - book.other_loss
        np.testing.assert_allclose(np.diff(book.balance), change[1:], atol=1e-6)
        accrued = book.opening_accrued + np.cumsum(book.accrual - book.interest)
        np.testing.assert_allclose(accrued[:-1], book.interest[1:], atol=1e-6)


def test_no_securities_give_no_flows(project, base):
    assert_same_books(project({}), base, scale=0)


def test_row_order_changes_no_bit(project, base):
    assert same_bits(project({name: rows[::-1] for name, rows in every_kind().items()}, "up"), base)


def test_splitting_every_holding_changes_nothing(project, base):
    tables = every_kind()
    for name, key in (HELD | {"security_cash_flows": "cusip"}).items():
        tables[name] = [
            scaled(row, part) | {key: f"{row[key]}/{part}"} for row in tables[name] for part in (0.3, 0.7)
        ]
    assert_same_books(project(tables, "up"), base)


@pytest.mark.parametrize("factor", [0.37, 25_000])
def test_scaling_every_dollar_scales_every_flow(project, base, factor):
    tables = {name: [scaled(row, factor) for row in rows] for name, rows in every_kind().items()}
    assert_same_books(project(tables, "up"), base, scale=factor, atol=1e-6 * factor)


def test_a_worse_rating_never_raises_what_is_received(project):
    received = []
    for rating in ("cash", "AAA", "AA", "A", "BBB", "BB"):
        tables = every_kind()
        for name in HELD:
            tables[name] = [row | {"issuer": "other", "rating": rating} for row in tables[name]]
        flows = project(tables, "up")
        received.append(
            np.array([(b.principal, b.interest) for b in (flows.securities, flows.revenue_bonds)])
        )
    for better, worse in pairwise(received):
        assert (worse <= better + 1e-9).all() and worse.sum() < better.sum()


def test_the_number_of_threads_changes_no_bit(project, monkeypatch):
    tables = every_kind()
    tables["single_class_mbs"] += [
        POOL
        | {"pool_number": f"N{n}", "upb": 1e6 / (n + 1), "rate": 0.06 + n / 1e5, "unamortized_balance": n / 7}
        for n in range(1200)
    ]
    monkeypatch.setenv("RBC_THREADS", "1")
    alone = project(tables)
    monkeypatch.setenv("RBC_THREADS", "3")
    assert same_bits(project(tables), alone)
