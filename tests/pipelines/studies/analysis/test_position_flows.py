"""Cash flows by position, from a home alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pipelines import api
from pipelines.capital.compute import compute
from pipelines.core.rulebook import load_rule
from pipelines.studies.analysis import position_flows
from stress.accounting.positions import alternative_books, books_of
from stress.alternative import project_alternative_items
from stress.flows import BookFlows


@pytest.fixture(scope="module")
def stored(finished):
    assert not (finished.store.home / "inbox").exists()
    return api.stored_test(finished.store.home, "2003Q2", "FNM")


@pytest.fixture(scope="module")
def flows(stored):
    return stored.cash_flows()


def test_every_position_has_every_month_and_they_add_up_to_the_statements(stored, flows):
    positions = stored.contributions.query("kind not in ('capital', 'expenses', 'accounts')")
    alone = positions[~positions.caution.str.startswith("Counted with")]
    assert flows.groupby(["kind", "id"]).size().to_dict() == dict.fromkeys(
        zip(alone.kind, alone.id, strict=True), 242
    )

    def total(column, *kinds):
        rows = flows[flows.kind.isin(kinds)] if kinds else flows
        return rows.groupby(["scenario", "month"])[column].sum().to_numpy()

    lines, loans, whole = stored.monthly, stored.performance, ("single_family", "multifamily")
    for found, expected in [
        (total("guarantee_fee") + total("float_income"), lines.fees_received),
        (total("float_income"), lines.float_income),
        (total("prepaid_principal"), loans.prepaid_principal),
        (total("credit_loss", *whole), loans.credit_loss),
        (total("principal", *whole, "securities"), lines.mortgage_principal),
        (total("principal", "investments"), lines.investment_principal),
        (
            total("interest", "derivatives")
            + total("principal", "derivatives")
            - total("deferred_paid", "derivatives"),
            lines.derivative_settlements,
        ),
        (total("principal", "debt") - total("deferred_paid", "debt"), lines.existing_debt_repaid),
    ]:
        assert np.abs(expected).max() > 1e6
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1, err_msg=expected.name)


@pytest.mark.parametrize("text", ["2003", "2008"])
def test_every_column_adds_up_to_what_the_engine_posts(stored, text):
    inputs = stored._inputs.under(load_rule(text=text))
    found = position_flows.flows_frame(inputs, None, "up").groupby("month").sum(numeric_only=True)
    used = compute(inputs).flows["up"]
    items = project_alternative_items(
        inputs.positions.accounts.alternative_items, inputs.scenarios["up"], inputs.rule
    )
    posted = books_of(used.loans, used.securities, used.instruments) + alternative_books(items)
    books, sold = (
        [used.instruments.preferred, *(flows for _, flows in posted)],
        used.loans.sold + used.commitments,
    )
    expected = pd.DataFrame(vars(sum(books, BookFlows()))).add(
        pd.DataFrame(vars(sold)).rename(columns={"balance": "guaranteed_balance"}), fill_value=0
    )
    expected = expected.assign(
        prepaid_principal=used.loans.prepaid_principal, defaulted_principal=used.loans.defaulted_principal
    )
    np.testing.assert_allclose(found, expected[found.columns], rtol=1e-9, atol=0.1)


def test_a_position_is_as_explained_and_as_among_the_others(stored, flows):
    group = stored.report["loan_groups"].query("portfolio == 'retained'").loan_group_id.iloc[0]
    own = stored.cash_flows(group, "up")
    np.testing.assert_allclose(own.credit_loss, stored.explain(group, "up").months.CL.fillna(0), atol=1e-6)

    chosen = flows.groupby("kind").id.last().tolist()
    pd.testing.assert_frame_equal(
        stored.cash_flows(chosen), flows[flows.id.isin(chosen)].reset_index(drop=True)
    )
    assert stored.cash_flows([]).shape == (0, flows.shape[1])


def test_a_position_goes_by_its_other_ids_too(stored):
    frames = dict(stored._inputs.report.frames)
    pools = frames["single_class_mbs"] = frames["single_class_mbs"].copy()
    pools.loc[pools.index[0], "cusip"] = "313700001"
    inputs = replace(stored._inputs, report=replace(stored._inputs.report, frames=frames))
    assert set(position_flows.flows_frame(inputs, 313700001, "up").id) == {pools.pool_number.iloc[0]}

    debt = (
        frames["instruments"].query("associated_instrument_id.notna() and instrument_type == 'bond'").iloc[0]
    )
    assert set(stored.cash_flows(debt.instrument_id).id) == {debt.associated_instrument_id}


def test_parquet_is_written_a_few_positions_at_a_time_or_not_at_all(stored, flows, tmp_path, monkeypatch):
    monkeypatch.setattr(position_flows, "_AT_ONCE", 50)
    stored.write_cash_flows(file := tmp_path / "flows.parquet", scenario="down")
    pd.testing.assert_frame_equal(pd.read_parquet(file), flows[flows.scenario == "down"])
    written = pq.read_metadata(file)
    assert max(written.row_group(at).num_rows for at in range(written.num_row_groups)) == 50 * 121

    with pytest.raises(api.ProcessError, match=r"has no loan group.*Nearest: G000001"):
        stored.write_cash_flows(tmp_path / "other.parquet", ["G000002", "g000001"])
    with pytest.raises(api.ProcessError, match="'flat' is not a scenario"):
        stored.cash_flows(scenario="flat")
    assert list(tmp_path.iterdir()) == [file]


def test_the_reports_tables_give_the_same_test_again(stored, finished, tiny_inbox):
    copy = stored.report["loan_groups"]
    copy["upb"] = 0.0
    again = api.stress_test("2003Q2", stored.report, tiny_inbox / "market", finished.out / "aoltv.csv")
    assert again.capital["risk_based_capital"] == pytest.approx(
        stored.capital["risk_based_capital"], rel=1e-12
    )
