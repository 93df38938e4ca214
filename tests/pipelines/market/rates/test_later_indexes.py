import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.market.rates.history import load_history
from pipelines.market.rates.later_indexes import built_on
from pipelines.market.rates.stand_ins import chains_with
from stress.economy import build_scenarios
from stress.scenario import LATER_SERIES

QUARTER = Quarter(2003, 2)


def test_they_keep_their_spreads_to_the_treasuries_of_table_3_27(table, save, rule):
    bases = {"mta": "cmt_1y", "codi": "cmt_1y", "reference_bill_1m": "tbill_1m"}
    bases |= {f"swap_{years}y": f"cmt_{years}y" for years in (2, 3, 5, 10, 30)}
    given = {series: 1.1 * table[base].astype(float) for series, base in bases.items()}
    rates = load_history([save(table.assign(**given, cmm=table["cmt_10y"].astype(float) + 1.2))], QUARTER)
    assert rates.using(LATER_SERIES).stand_ins == [] and rates.with_published().used == LATER_SERIES
    for scenario in build_scenarios(rates.history, rule).values():
        np.testing.assert_allclose(scenario.rate("cmm"), scenario.rate("cmt_10y") + 0.012)
        for series, base in bases.items():
            np.testing.assert_allclose(scenario.rate(series), 1.1 * scenario.rate(base))


def test_a_stand_in_is_listed_and_refused_only_where_its_index_is_used(table, save):
    rates = load_history([save(table)], QUARTER).refuse_stand_ins()
    (sentence,) = rates.using({"swap_5y", "prime"}).stand_ins
    assert sentence.startswith("swap_5y, 2001-07 to 2003-06: agency_5y + 10 bp")
    with pytest.raises(InputRefused, match="swap_5y"):
        rates.using({"swap_5y"}).refuse_stand_ins()


def test_mta_is_the_mean_of_twelve_months_of_the_one_year_cmt(table, save):
    rates = load_history([save(table)], QUARTER).using({"mta"}).refuse_stand_ins()
    one_year = table["cmt_1y"].astype(float).to_numpy() / 100
    assert rates.history.later["mta"][[0, -1]] == pytest.approx(
        [one_year[1:13].mean(), one_year[-12:].mean()]
    )


@pytest.mark.parametrize(("cell", "words"), [("", "no rate for 2003-01"), ("0.03", "too low")])
def test_a_fault_in_one_stops_only_a_position_that_uses_it(cell, words, table, save):
    table["USSWAP5"] = table["agency_5y"].mask(table["month"] == "2003-01", cell)
    rates = load_history([save(table)], QUARTER)
    assert rates.findings == [] and rates.with_published().used == ()
    with pytest.raises(InputRefused, match=words):
        rates.using({"swap_5y"})


def test_a_history_stored_without_them_takes_the_stand_ins(table, save):
    rates = load_history([save(table)], QUARTER)
    assert built_on(rates.frame, chains_with({})) == rates.later


def test_rbc_project_takes_an_arm_on_one(rbc, examples, tmp_path):
    groups = pd.read_csv(examples / "loan_groups.csv").dropna(subset="index").head(1)
    groups.assign(index="Constant Maturity Mortgage").to_csv(tmp_path / "groups.csv", index=False)
    files = ["--market", examples / "rate_history.csv", "--loan-groups", tmp_path / "groups.csv"]
    assert "cmm" in rbc("project", "2003Q2", *files, "--strict", "--out", tmp_path / "no").err
    assert rbc("project", "2003Q2", *files, "--out", tmp_path / "out").code == 0
    assert pd.read_csv(tmp_path / "out" / "cash_flows.csv").notna().all(axis=None)
