"""A quarter's book is the last one's, three months on."""

import shutil

import numpy as np
import pandas as pd
import pytest

from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.sample import funding
from pipelines.sample.filer import Filer
from pipelines.sample.history import History, Market
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import SMALL, TINY
from stress.scenario import INPUT_SERIES

QUARTERS = Quarter(2003, 2), Quarter(2003, 3)
KEYS = {
    "instruments": ["instrument_id", "position"],
    "step_coupons": ["instrument_id", "date"],
    "principal_factors": ["instrument_id", "date"],
    "indexed_amortization": ["instrument_id", "reduction"],
    "futures": ["instrument_id"],
    "single_class_mbs": ["pool_number"],
    "multi_class_mbs": ["cusip"],
    "deal_collateral": ["deal_id"],
    "deal_classes": ["deal_id", "class_id"],
    "revenue_bonds": ["cusip"],
    "alternative_items": ["item_id"],
    "loan_tape": ["loan_id"],
}
# Any column that is not named here must stay as it is.
MONTHS_ON = {"age": 3, "remaining_term": -3, "remaining_maturity": -3} | {
    f"window_{end}_{scenario}": -3 for end in ("start", "end") for scenario in ("down", "up")
}
FALLING = {"principal_balance", "upb", "balance", "interest_only_months", "prepayment_penalty_end"}
RESETTING = {"current_coupon", "rate", "pass_through_rate"}
FREE = {"weight", "payment", "first_contract", "second_contract"}


@pytest.fixture(scope="module")
def inbox(tiny_inbox, tmp_path_factory):
    inbox = shutil.copytree(tiny_inbox, tmp_path_factory.mktemp("next") / "inbox")
    write_sample(QUARTERS[1], inbox, size=TINY)
    return inbox


def filed(inbox, quarter, table):
    def read(folder):
        if table == "loan_tape":
            return pd.read_parquet(folder / "loan_tape.parquet")
        return pd.read_csv(folder / "rbc_report" / f"{table}.csv")

    parts = {each: read(inbox / str(quarter) / each).set_index(KEYS[table]) for each in ENTERPRISES}
    return pd.concat(parts)


@pytest.mark.parametrize("table", KEYS)
def test_what_is_still_held_keeps_its_id_and_its_terms(inbox, table):
    before, after = (filed(inbox, quarter, table) for quarter in QUARTERS)
    kept = before.index.intersection(after.index)
    assert before.index.is_unique and len(kept) >= len(before) / 3
    before, after = before.loc[kept], after.loc[kept]
    kinds = before.reindex(columns=["index", "interest_type", "class_id"])
    # A holding's table does not say that classes F and S float.
    resets = kinds["index"].notna() | (kinds["interest_type"] == "step") | kinds["class_id"].isin(["F", "S"])
    accretes = kept.get_level_values(-1).astype(str).str.endswith("Z")

    for name in before:
        if name in MONTHS_ON:
            assert set((after[name] - before[name]).dropna()) == {MONTHS_ON[name]}, name
        elif name in FALLING:
            assert not (after[name] > before[name])[~accretes].any(), name
        elif name not in FREE and "unamortized" not in name:
            rows = ~resets if name in RESETTING else slice(None)
            assert before[name][rows].astype(object).equals(after[name][rows].astype(object)), name


def test_a_contract_leaves_for_a_reason_and_a_new_one_is_new(inbox):
    before, after = (filed(inbox, quarter, "instruments") for quarter in QUARTERS)
    gone, new = before.drop(after.index, errors="ignore"), after.drop(before.index, errors="ignore")
    ends = gone.reindex(columns=["maturity_date", "option_start_date", "prerefunded_date"]).astype("str")

    assert 0 < len(gone) == len(new) < len(before) / 3
    assert ((ends <= str(QUARTERS[1].end)).any(axis=1) | (gone["instrument_type"] == "preferred")).all()
    assert (new["issue_date"] >= str(QUARTERS[1].start)).all()


def test_most_loans_stay_and_the_others_were_made_in_the_quarter(inbox):
    before, after = (filed(inbox, quarter, "loan_tape") for quarter in QUARTERS)
    new = after.drop(before.index, errors="ignore")

    assert 0.01 < len(new) / len(after) < 0.2 and set(new["age"]) == {0, 1, 2}


@pytest.mark.parametrize(("rate", "called"), [(0.04, True), (0.06, False), (0.08, False)])
def test_callable_debt_is_called_only_when_rates_have_fallen(rate, called):
    rates = pd.DataFrame(0.06, pd.period_range("1990-01", QUARTERS[1].end, freq="M"), list(INPUT_SERIES))
    rates.iloc[-3:] = rate
    market = Market(rates, pd.DataFrame({"place": ["USA"], "period": ["2002Q3"], "index": [100.0]}))
    before, after = (
        funding.long_term_debt(Filer(quarter, "FNM", SMALL, 1, History(market, quarter)))
        for quarter in QUARTERS
    )
    end = np.datetime64(QUARTERS[1].end)
    outlasting = before[before["maturity_date"] > end]
    gone = ~outlasting["instrument_id"].isin(after["instrument_id"])
    open_to_call = outlasting["option_start_date"] <= end

    assert not gone[~open_to_call].any()
    assert set(gone[open_to_call & (outlasting["exercise_convention"] == "american")]) == {called}
