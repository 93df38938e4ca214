import json

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.options import DEFAULT_OPTIONS
from pipelines.core.resources import resource
from pipelines.studies.analysis.added_positions import read_additions
from pipelines.studies.analysis.marginal import marginal_capital
from tests.pipelines.studies.analysis.edits import requirement, scaled, with_accounts, with_tables

NEW_LOANS = resource("include", "what_if", "new_loans")


@pytest.fixture
def adding(inputs, tmp_path):
    def marginal(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return marginal_capital(inputs, read_additions(sorted(tmp_path.iterdir()), DEFAULT_OPTIONS))

    return marginal


def test_it_equals_a_report_filed_with_the_loans_bought_for_cash(on_result, inputs, statutory, tmp_path):
    done = on_result("marginal", "--add", NEW_LOANS, "--out", tmp_path)

    assert done.code == 0, done.err
    accrued = 1e9 * (0.06 - 0.0025) / 12
    tables = {
        name: pd.concat([inputs.report.frames[name], rows], ignore_index=True)
        for name, rows in read_additions([NEW_LOANS], DEFAULT_OPTIONS).items()
    }
    filed = with_accounts(
        with_tables(inputs, **tables), cash=-1e9 - accrued, mortgage_interest_receivable=accrued
    )
    found = json.loads((tmp_path / "marginal.json").read_text())
    assert found["statutory"] is False
    assert found["cash_raised"] == pytest.approx(1e9 + accrued, abs=0.01)
    expected = requirement(filed) - statutory.requirement.risk_based_capital
    assert found["marginal_capital"] == pytest.approx(expected, abs=0.01)


def test_a_guarantee_costs_what_the_rule_charges(adding):
    # 3.9.3.1: 0.45% of its face; 3.12.3: plus 30% for management and operations risk.
    result = adding(accounts="item,amount\noff_balance_sheet_guarantees,1000000\n")
    assert (result.capital, result.cash_raised) == (pytest.approx(1e6 * 0.0045 * 1.3, abs=0.01), 0)


def test_new_commitments_add_to_the_total_rather_than_share_it(inputs, statutory):
    frames = inputs.report.frames
    again = {
        name: frames[name].assign(commitment_id=frames[name].commitment_id + " again")
        for name in ("commitments", "commitment_insurance")
    }
    doubled = scaled(scaled(inputs, "commitments", "commitments_outstanding", 2), "commitments", "upb", 2)
    expected = requirement(doubled) - statutory.requirement.risk_based_capital
    assert marginal_capital(inputs, again).capital == pytest.approx(expected, abs=0.01)


def test_debt_that_is_added_brings_in_cash(inputs):
    notes = inputs.report.frames["instruments"].query(
        "instrument_type == 'discount_note' and position == 'pay'"
    )
    note = notes.head(1).assign(instrument_id="new")
    assert marginal_capital(inputs, {"instruments": note}).cash_raised == pytest.approx(
        -note.principal_balance.item(), rel=0.03
    )


def test_an_id_that_the_report_has_is_refused(adding, inputs):
    taken = inputs.report.frames["loan_groups"].loan_group_id[0]
    with pytest.raises(InputRefused, match=r"line 2, field loan_group_id.*already in the report"):
        adding(loan_groups=(NEW_LOANS / "loan_groups.csv").read_text().replace("NEW-1", taken))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"credit_enhancements": "loan_group_id,share\nnobody,1\n"}, "'nobody': is not in loan_groups"),
        ({"loan_group": "loan_group_id\nx\n"}, "did you mean loan_groups"),
        ({"accounts": "item,amount\n"}, "holds no rows to add"),
    ],
)
def test_faulty_additions_are_refused(adding, files, words):
    with pytest.raises(InputRefused, match=words):
        adding(**files)
