import json

import pandas as pd
import pytest


@pytest.fixture
def project(rbc, examples, tmp_path):
    def run(groups, *more):
        market = examples / "rate_history.csv"
        return rbc(
            "project", "2003Q2", "--market", market, "--loan-groups", groups, "--out", tmp_path / "out", *more
        )

    return run


@pytest.fixture
def one_group(examples, tmp_path):
    def write(**cells):
        path = tmp_path / "groups.csv"
        pd.read_csv(examples / "loan_groups.csv", dtype="str", nrows=1).assign(**cells).to_csv(
            path, index=False
        )
        return path

    return write


def read(path):
    return pd.read_csv(path, dtype={"loan_group_id": "str"})


def test_the_examples_match_to_the_cent(project, examples, tmp_path):
    outcome = project(
        examples / "loan_groups.csv", "--credit-enhancements", examples / "credit_enhancements.csv"
    )
    assert (outcome.code, outcome.err) == (0, "")
    expected = read(examples / "expected_cash_flows.csv")
    pd.testing.assert_frame_equal(read(tmp_path / "out" / "cash_flows.csv"), expected, rtol=0, atol=0.0001)


def test_a_payment_below_the_interest_is_projected_with_a_warning(project, one_group):
    outcome = project(one_group(payment="1000000"))
    assert outcome.code == 0
    assert "groups.csv, line 2" in outcome.err
    assert "below the interest due" in outcome.err


def test_a_refusal_names_the_cell_and_writes_nothing(project, one_group, tmp_path):
    outcome = project(one_group(product="frm99"))
    assert outcome.code == 1
    assert "groups.csv, line 2, field product, value 'frm99'" in outcome.err
    assert not (tmp_path / "out").exists()


def test_an_id_stays_text_in_a_spreadsheet(project, one_group, tmp_path):
    assert project(one_group(loan_group_id='=A1,"B"')).code == 0
    assert set(read(tmp_path / "out" / "cash_flows.csv")["loan_group_id"]) == {'\'=A1,"B"'}


def test_an_override_is_applied_and_recorded(project, one_group, tmp_path):
    overrides = tmp_path / "overrides.toml"
    overrides.write_text("[single_family_severity]\nrecovery_rate = 0\n")
    assert project(one_group(), "--overrides", overrides).code == 0
    flows = read(tmp_path / "out" / "cash_flows.csv")
    assert (flows["credit_loss"] > flows["defaulted_principal"]).all()
    basis = json.loads((tmp_path / "out" / "cash_flows.json").read_text())
    assert basis["overrides"] == {"single_family_severity.recovery_rate": 0}
