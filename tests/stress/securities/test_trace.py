"""A validator with a calculator must be able to get from one column to the next."""

import numpy as np
import pytest

from stress.securities.trace import trace_security
from tests.stress.securities.books import MARKET, POOL, book_of, every_kind


@pytest.fixture(scope="module")
def trace(scenarios, rule):
    book = book_of(every_kind())

    def run(position_id, book=book):
        columns = trace_security(book, position_id, scenarios["up"], rule, MARKET)
        assert len({column.symbol for column in columns}) == len(columns)
        assert {column.values.shape for column in columns} == {(121,)}
        return {column.symbol: column.values for column in columns}

    return run


def test_the_traces_of_all_holdings_add_up_to_the_book(trace, project):
    tables = every_kind()
    ids = [
        row.get("pool_number") or row["cusip"]
        for name in tables
        if name.endswith(("mbs", "bonds"))
        for row in tables[name]
    ]
    traces = [trace(position_id) for position_id in ids]
    flows = project(tables, "up")
    book = flows.securities + flows.revenue_bonds
    received = sum(each["TPR"] + each["TIR"] - each["HctAmt"] for each in traces)
    np.testing.assert_allclose(received, book.principal + book.interest)
    np.testing.assert_allclose(sum(each.get("AE", 0) for each in traces), book.amortization)


def test_a_pool_follows_from_its_subgroups(trace):
    pool = trace("31000AAA1")
    subgroups = [f"_LTV{number}" for number in range(1, 9)]
    performing = sum(pool[f"share{each}"] * pool[f"PERF{each}"] for each in subgroups)
    np.testing.assert_allclose(pool["PUPB"], pool["UPB"] * performing)
    np.testing.assert_allclose(pool["TIR"][1:], pool["PUPB"][:-1] * pool["PTR"][1:] / 12)
    np.testing.assert_allclose(pool["AE"], sum(pool[f"AE{each}"] for each in subgroups))
    first_ltv = 0.76 / 1.01**8 / np.exp(pool["HPGR"][1])
    assert pool["LTVq_LTV4"][1] == pytest.approx(first_ltv)


def test_a_class_follows_from_its_deal(trace):
    floater = trace("D1-F")
    np.testing.assert_allclose(floater["TPR"], floater["TPR_F"] / 4)
    assert floater["rate"][1] == pytest.approx(floater["INDEX"][1] + 0.005)
    assert floater["plan_PB"][[40, 41]] == pytest.approx([400_000, 395_000])


def test_amortization_follows_from_the_yield(trace):
    bond = trace("B1")
    np.testing.assert_allclose(bond["AE"][1:], bond["BV"][:-1] * bond["IRR"][1:] - bond["AI"][1:])


def test_a_pool_that_is_not_held_is_shown_for_a_dollar(trace):
    assert trace("P1", book_of({"single_class_mbs": [POOL | {"upb": 0}]}))["PUPB"][0] == 1


@pytest.mark.parametrize("position_id", ["nowhere", ""])
def test_an_unknown_security_is_a_key_error(trace, position_id):
    with pytest.raises(KeyError):
        trace(position_id)
