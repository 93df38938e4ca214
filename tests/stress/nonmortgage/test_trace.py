import numpy as np
import pytest
from pytest import approx

from tests.stress.nonmortgage.instruments import bond, book, by_month, every_class, market, option


@pytest.mark.parametrize("scenario", ["down", "up"])
def test_the_traces_of_every_class_add_up_to_the_projection(scenarios, scenario):
    rows, schedules = every_class()
    everything = book(*rows, **schedules)
    position = {row["instrument_id"]: row["position"] for row in rows}
    interest, amortization, short_term = np.zeros((3, 121))
    for name in everything.engine.ids:
        trace = everything.trace(scenarios[scenario], name)
        interest -= trace.get("haircut_amount", 0)
        legs = {"_pay": "pay", "_receive": "receive"} if "net_MACRU" in trace else {"": position[name]}
        for suffix, side in legs.items():
            sign = 1 if side == "receive" else -1
            interest += sign * trace.get("interest_cash", trace[f"interest{suffix}"])
            amortization += sign * trace[f"AA{suffix}"]
            short_term += trace.get(f"NSDO{suffix}", 0)
    flows = everything.flows(scenarios[scenario])
    books = [each for each in vars(flows).values() if hasattr(each, "interest")]
    assert interest == approx(sum(each.interest for each in books), abs=1e-6)
    assert amortization == approx(sum(each.amortization for each in books), abs=1e-6)
    assert short_term == approx(flows.net_short_term_debt, abs=1e-6)


def test_a_call_shows_the_comparison_and_the_balance_before_and_after():
    trace = book(bond(**option())).trace(market(enterprise=0.03))
    assert (by_month(trace["YTM"]), by_month(trace["ECOF"])) == (approx({14: 0.06}), {14: 0.03})
    assert (trace["EOMPB"][14], trace["EOMPBAO"][14]) == (1_000_000, 0)
    assert "I" not in trace and "haircut" not in trace


def test_hedged_debt_is_traced_as_its_swap_and_an_unknown_id_is_an_error():
    rows, schedules = every_class()
    everything = book(*rows, **schedules)
    assert everything.trace(instrument_id="hedged")["EOMPBAO"][0] == 900_000
    with pytest.raises(KeyError):
        everything.trace(instrument_id="absent")
