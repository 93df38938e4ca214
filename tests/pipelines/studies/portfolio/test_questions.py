"""Results by loan and by column, other paths, and each loan's own region."""

import json

import numpy as np
import pandas as pd
import pytest

from pipelines import api
from pipelines.studies.portfolio import projection
from tests.pipelines.filings.public_loans.files import fannie, fannie_acquisition, freddie, record

FLOWS = ["prepaid_principal", "defaulted_principal", "credit_loss"]


def changed(line, cells):
    given = line.split("|")
    return record(len(given), dict(enumerate(given, 1)) | cells)


def counts(table):
    rows = table[table["scenario"] == "up"]
    return dict(zip(rows.iloc[:, 1].astype(object).fillna("none"), rows["loan_count"], strict=True))


@pytest.fixture(scope="module")
def loans(tmp_path_factory):
    """The first two share a group. Nevada and Colorado share a census division."""
    lines = [
        changed(freddie(1, ltv=95, state="NV"), {1: 619, 10: 20, 21: "C", 24: "=Bank <b>", 14: "B"}),
        changed(freddie(2, ltv=95, state="CO"), {1: 620, 10: 21}),
        changed(freddie(3, ltv=90, amount=300000, state="OH"), {1: 9999, 10: 999, 21: "N"}),
    ]
    (path := tmp_path_factory.mktemp("loans") / "loans.txt").write_text("\n".join(lines))
    return path


def test_each_loan_has_its_share_or_its_own_figure(loans, long_market):
    result = api.portfolio("2003Q2", loans, long_market)
    by_loan = result.loans.set_index(["scenario", "loan_id"])
    alone = api.project_loans("2003Q2", long_market, result.loan_groups)
    alone = alone.groupby(["scenario", "loan_group_id"])[FLOWS].sum()

    assert by_loan.loc["up", "basis"].sort_index().tolist() == ["share of group", "share of group", "own"]
    for (scenario, _), row in by_loan.iterrows():
        share = 1 if row["basis"] == "own" else 0.5
        np.testing.assert_allclose(
            row[FLOWS].astype(float), share * alone.loc[scenario, row["loan_group_id"]]
        )


def test_a_loans_capital_is_what_a_little_more_of_it_would_add(loans, long_market):
    """With no fee, so that losses set the requirement. The last loan is alone in its group."""
    more = loans.with_name("more.txt")
    more.write_text(loans.read_text().replace("300000", "303000"))
    sizes = pd.DataFrame({"origination_year": 2002, "state": ["NV", "CO", "OH"], "average_loan_size": 1e5})
    before, after = (
        api.portfolio("2003Q2", each, long_market, guarantee_fee=0, average_loan_size=sizes)
        for each in (loans, more)
    )
    required, binding = before.capital["risk_based_capital"], before.capital["binding_scenario"]
    by_state = before.losses_by_state.set_index(["scenario", "state"]).loc[binding, "risk_based_capital"]

    assert by_state.sum() == pytest.approx(required)
    assert after.capital["risk_based_capital"] - required == pytest.approx(by_state["OH"] / 100, rel=0.01)


def test_columns_of_a_public_file_fall_in_their_bands(tmp_path, loans, long_market):
    by = [
        "credit_score",
        "DTI",
        "purpose",
        "seller",
        "channel",
        "field_14",
        "delinquency",
        "current_ltv",
        "state",
    ]
    result = api.portfolio("2003Q2", loans, long_market, by=by)
    result.write(tmp_path)
    found = {name: counts(table) for name, table in result.losses_by.items()}

    assert found["credit_score"] == {"under 620": 1, "620-659": 1, "none": 1}
    assert found["DTI"] == {"up to 20%": 1, "over 20% to 30%": 1, "none": 1}
    assert found["purpose"] == {"cash-out refinance": 1, "purchase": 1, "refinance": 1}
    assert found["channel"] == found["field_14"] == {"B": 1, "R": 2}
    assert found["delinquency"] == {"none": 3}
    for name in by:
        table = pd.read_csv(tmp_path / f"losses_by_{name}.csv")
        np.testing.assert_allclose(table.groupby("scenario")[FLOWS].sum(), result.losses[FLOWS])
    assert "'=Bank <b>" in (tmp_path / "losses_by_seller.csv").read_text()
    assert "=Bank &lt;b&gt;" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize(
    "line",
    [
        fannie({5: "A Bank", 21: 91, 23: 44, 24: 701, 27: "C", 22: 2}),
        changed(fannie_acquisition(), {3: "A Bank", 10: 91, 12: 44, 13: 701, 15: "C", 11: 2}),
    ],
)
def test_fannie_maes_layouts_give_the_same_columns(tmp_path, long_market, line):
    (tmp_path / "a.txt").write_text(line)
    by = ["seller", "cltv", "dti", "credit_score", "purpose", "borrowers"]
    loan = api.portfolio("2003Q2", tmp_path / "a.txt", long_market, by=by).loans.iloc[0]

    assert loan[by].tolist() == ["A Bank", 0.91, 0.44, 701, "cash-out refinance", "2"]


def test_a_tapes_own_columns_are_taken_by_any_name(tmp_path, rbc, long_market):
    (tmp_path / "a.txt").write_text("\n".join(freddie(number) for number in range(1, 41)))
    rbc("import", "2003Q2", "--loans", tmp_path / "a.txt", "--out", tmp_path)
    odd = "../Desk'; drop"
    tape = pd.read_parquet(tmp_path / "loan_tape.parquet").assign(
        income=np.arange(40) * 1000, zip=np.arange(40) + 43000, scenario="x", dti=35, **{odd: ["a", "b"] * 20}
    )
    result = api.portfolio("2003Q2", tape, long_market, by=["income", "zip", odd, "scenario", "dti", "FICO"])
    result.write(tmp_path / "out")

    assert 6 <= len(counts(result.losses_by["income"])) <= 8 and len(counts(result.losses_by["zip"])) == 40
    assert counts(result.losses_by[odd]) == {"a": 20, "b": 20} and counts(result.losses_by["scenario"]) == {
        "x": 40
    }
    assert counts(result.losses_by["dti"]) == {"over 30% to 36%": 40}
    assert counts(result.losses_by["FICO"]) == {"700-759": 40}
    assert (tmp_path / "out" / "losses_by__Desk_drop.csv").exists()


def test_a_tapes_codes_for_unknown_and_its_own_words_for_delinquency(tmp_path, rbc, long_market):
    (tmp_path / "a.txt").write_text("\n".join(freddie(number) for number in (1, 2, 3)))
    rbc("import", "2003Q2", "--loans", tmp_path / "a.txt", "--out", tmp_path)
    tape = pd.read_parquet(tmp_path / "loan_tape.parquet").assign(
        credit_score=[9999, 0, 700], dti=[999, 0.3, 30]
    )
    coded = tape.assign(months_delinquent=["RA", "XX", "Current"])
    result = api.portfolio(
        "2003Q2", coded, long_market, by=["credit_score", "dti", "delinquency", "occupancy"]
    )
    in_days = api.portfolio("2003Q2", tape.assign(days_past_due=270, fico=[1, 2, 2]), long_market, by="fico")
    in_words = api.portfolio("2003Q2", tape.assign(months_delinquent=["90+", "0", "XX"]), long_market)

    assert [counts(table) for table in result.losses_by.values()][:4] == [
        {"700-759": 1, "none": 2}, {"over 20% to 30%": 2, "none": 1},
        {"current": 1, "6 and up": 1, "none": 1}, {False: 3},
    ]  # fmt: skip
    assert counts(in_days.losses_by["fico"]) == {"1": 1, "2": 2}
    assert (
        "may be among the 1," in str(in_words.capital["cautions"])
        and "'90+'" in in_words.capital["cautions"][-2]
    )
    assert result.losses_by["occupancy"].columns[1] == "investor"
    assert "Delinquent loans: 1," in str(result.capital["cautions"])
    assert "Delinquent loans may be marked in 'days_past_due'" in str(in_days.capital["cautions"])


def test_an_unknown_column_is_wrong_usage(tmp_path, rbc, loans, long_market):
    done = rbc(
        "portfolio", "2003Q2", "--loans", loans, "--market", long_market, "--by", "purpse", "--out", tmp_path
    )

    assert done.code == 2 and "Did you mean purpose?" in " ".join(done.err.split())


def test_the_loans_are_projected_once_a_scenario(monkeypatch, loans, long_market):
    calls, project = [], projection.project_loans
    monkeypatch.setattr(projection, "project_loans", lambda *given: calls.append(1) or project(*given))
    monkeypatch.setattr("pipelines.capital.compute.project_part", None)
    api.portfolio("2003Q2", loans, long_market, rule=2008)

    assert len(calls) == 2


def test_the_report_gives_the_same_answers_to_the_other_commands(tmp_path, rbc, loans, long_market):
    (paths := tmp_path / "paths.csv").write_text("month,house_price_index,cmt_10y\n24,0.7,0.02")
    market, out = ["--market", long_market], tmp_path / "book"
    rbc("portfolio", "2003Q2", "--loans", loans, *market, "--paths", paths, "--out", out)
    statutory = api.portfolio("2003Q2", loans, long_market)
    report = ["2003Q2", "--report", out / "report", *market]
    done = [
        rbc("stress", *report, "--out", tmp_path / "stress"),
        rbc("what-if", *report, "--paths", paths, "--out", tmp_path / "what-if"),
        rbc("explain", *report, "G000001"),
    ]
    tested, varied, own = (
        json.loads((tmp_path / name).read_text())
        for name in ("stress/capital.json", "what-if/what_if.json", "book/capital.json")
    )
    monthly = pd.read_csv(tmp_path / "what-if" / "what_if_performance.csv").query("month <= 27")

    assert all(each.code == 0 and "derived from public loans" in each.out for each in done)
    assert tested["risk_based_capital"] == statutory.capital["risk_based_capital"]
    assert "Amounts in dollars" in done[1].out and f"{own['risk_based_capital']:,.0f}" in done[1].out
    assert (
        f"their RBC Report is {out / 'report'}"
        in rbc("explain", "2003Q2", "--report", out, *market, "G1").err
    )
    assert tested["cautions"] == statutory.capital["cautions"]
    assert varied["risk_based_capital"] == own["risk_based_capital"] > tested["risk_based_capital"]
    np.testing.assert_allclose(
        pd.read_csv(out / "losses_nine_quarters.csv")[FLOWS], monthly.groupby("scenario")[FLOWS].sum()
    )
    assert api.stress_test("2003Q2", statutory.report, long_market).capital["derived"]


def test_a_folder_used_again_keeps_nothing_of_the_older_result_and_all_of_the_users(tmp_path, long_market):
    (tmp_path / "a.txt").write_text(freddie(1, ltv=95, mi=25))
    (tmp_path / "b.txt").write_text(freddie(1))
    out = tmp_path / "out"
    api.portfolio("2003Q2", tmp_path / "a.txt", long_market, by="dti").write(out)
    (out / "losses_by_hand.csv").touch()
    assert (out / "report" / "credit_enhancements.csv").exists()
    later = api.portfolio("2003Q2", tmp_path / "b.txt", long_market)
    later.write(out)

    assert (
        not (out / "report" / "credit_enhancements.csv").exists() and not (out / "losses_by_dti.csv").exists()
    )
    assert (out / "losses_by_hand.csv").exists()
    (out / "report" / "instruments.csv").touch()
    with pytest.raises(api.ProcessError, match="holds files of yours"):
        later.write(out)


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """Prices are flat to the book's quarter. Then Nevada's fall by 2% a quarter, and Colorado's stay."""
    lines = (
        f"{state},{1995 + at // 4},{at % 4 + 1},{100 * (1 - fall) ** max(at - 33, 0)}"
        for state, fall in (("NV", 0.02), ("CO", 0.0))
        for at in range(120)
    )
    (path := tmp_path_factory.mktemp("states") / "hpi_at_state.csv").write_text("\n".join(lines))
    return path


def test_actual_replays_each_loans_own_region(loans, long_market, states):
    def defaults(**choice):
        result = api.portfolio("2003Q2", loans, [long_market, states], actual=long_market, **choice)
        return result, result.losses_by_state.query("scenario == 'up'").set_index("state")[
            "defaulted_principal"
        ]

    (divided, by_division), (own, by_state) = defaults(), defaults(house_prices="state")
    # The same fall, given as the nation's path, on Nevada's group alone.
    path = pd.DataFrame({"month": range(3, 121, 3), "house_price_index": 0.98 ** np.arange(1, 41)})
    rates = own.rates.query("scenario == 'up' and month > 0")[["month", "cmt_1y", "cmt_10y", "mortgage_30y"]]
    alike = api.portfolio("2003Q2", loans, [long_market, states], house_prices="state", paths=[path, rates])

    assert by_division["NV"] == by_division["CO"] and by_state["NV"] > by_state["CO"]
    assert by_state["OH"] == pytest.approx(by_division["OH"])
    assert by_state["NV"] == pytest.approx(
        alike.losses_by_state.query("scenario == 'up' and state == 'NV'")["defaulted_principal"].item()
    )
    capital = own.losses_by_state.groupby("scenario")["risk_based_capital"].sum()
    assert capital[own.capital["binding_scenario"]] == pytest.approx(own.capital["risk_based_capital"])
    assert "Not statutory" in str(own.capital["cautions"]) and "no full index of OH" in str(
        own.capital["cautions"]
    )
    assert "census division, so" in str(divided.capital["treatments"])
    assert "census division, so" not in str(own.capital["treatments"])
    again = api.stress_test("2003Q2", own.report, long_market)
    assert not again.capital["statutory"]
    assert "follows the nation's house prices" in str(again.what_if(actual=long_market).cautions)


def test_scenarios_kept_among_the_market_files_are_passed_over(caplog, shared_data):
    market, scenarios = shared_data / "market", shared_data / "scenarios"

    pd.testing.assert_frame_equal(api.rates("2010Q4", [market, scenarios]), api.rates("2010Q4", market))
    assert "give it to --paths" in caplog.text
    with pytest.raises(api.InputRefused, match="give it to --paths"):
        api.rates("2010Q4", [market, min(scenarios.iterdir())])


def test_the_severely_adverse_scenario_runs_on_two_years_of_real_loans(tmp_path, rbc, shared_data):
    files = [
        word for file in sorted(shared_data.glob("loans/AMA_PUDB_Export*")) for word in ("--loans", file)
    ]
    scenario = shared_data / "scenarios" / "2025-Table_3A_Supervisory_Severely_Adverse_Domestic.csv"
    market = ["--market", shared_data / "market", "--rule", 2008]
    done = rbc(
        "portfolio", "2010Q4", *files, *market, "--paths", scenario, "--by", "credit_score", "--out", tmp_path
    )

    assert done.code == 0 and "91,722 loans" in done.out and "does not follow the book's quarter" in done.err
    assert done.out.count("On the paths given") == 2 and "Down-rate" not in done.out
    # The publisher's codes 1 to 5, counted in the two files.
    assert list(counts(pd.read_csv(tmp_path / "losses_by_credit_score.csv")).values()) == [
        718 + 432, 1866 + 1630, 4383 + 3782, 12920 + 10578, 30615 + 24798,
    ]  # fmt: skip


def test_an_ltv_in_single_precision_stays_in_its_class(cases, long_market):
    tape = cases / "ltv-as-float32" / "tape.csv"
    noisy, exact = (
        api.portfolio("2003Q2", loans, long_market).losses_by_ltv
        for loans in (tape, pd.read_csv(tape).assign(ltv_orig=0.8))
    )

    pd.testing.assert_frame_equal(noisy, exact, rtol=1e-5)
