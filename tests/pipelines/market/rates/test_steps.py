import numpy as np
import pytest

from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from pipelines.market.rates import steps
from pipelines.market.rates.steps import receive_rates
from pipelines.market.rates.stored import stored_history

QUARTER = Quarter(2003, 2)


def build(store, file, quarter=QUARTER):
    receive_rates(quarter, store, [file])
    return steps.rate_history(quarter, store)


def test_the_stored_history_is_the_files_and_a_rerun_is_a_no_op(store, table, save, rate_history):
    save("Generated", "GENERATED.txt")
    version = build(store, save(table))
    stored = stored_history(version)
    np.testing.assert_array_equal(stored.history.rates, rate_history.rates)
    assert (stored.generated, stored.findings, stored.stand_ins) == (True, [], [])
    assert build(store, save(table)) == version


def test_later_months_in_the_files_do_not_change_a_quarter(store, table, save):
    before = build(store, save(table))
    table.loc[36] = table.loc[35].replace("2003-06", "2003-07")
    after = build(store, save(table))
    assert (after.number, after.digest) == (2, before.digest)


def test_a_home_may_hold_its_own_stand_ins(store, table, save):
    file = save(table.drop(columns="cofi"))
    assert "cmt_1y + 50 bp" in build(store, file).details["stand_ins"][0]
    (store.home / "stand_ins.toml").write_text('[[cofi]]\nsource = "cmt_2y"\nreason = "ours"')
    assert build(store, file).details["stand_ins"] == ["cofi, 2001-07 to 2003-06: cmt_2y (ours)"]


def test_a_slip_draws_each_advisory_at_its_line(store, table, save):
    table.loc[35, "mortgage_30y"] = "17.727"
    findings = stored_history(build(store, save(table))).findings
    assert [(each.rule, each.file, each.line) for each in findings] == [
        (rule, "rates.csv", 37) for rule in ("rates-02", "rates-03", "rates-04")
    ]


def test_files_that_stop_short_are_awaited_and_files_with_a_hole_are_refused(store, table, save):
    with pytest.raises(MissingInput, match="ends in 2003-05"):
        build(store, save(table[:-1]))
    with pytest.raises(InputRefused, match="no row for 2003-05"):
        build(store, save(table.drop(34)))
    assert store.latest(Key("rate_history", QUARTER)) is None
