"""Expected values are counted from the simulation, whose model is written apart from the engine's."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_loans import LAST_REPORTED, LAYOUTS, MONTHS, simulate, write_loans
from pipelines import api
from tests.conftest import ROOT
from tests.pipelines.filings.public_loans.files import freddie, record

COHORT = {
    "vintage": 2003, "first_payment_quarter": "2003Q3", "division": "ENC", "product": "frm30",
    "loan_count": 10, "mean_amount": 100000, "term": 360, "rate": 0.06, "ltv": 0.8,
}  # fmt: skip


@pytest.fixture(scope="module")
def loans(riskier):
    loans = simulate(1500, riskier.values, years=(2007, 2010))
    within = loans["age"] <= 120
    return loans.assign(
        defaulted=within & loans["loss"].notna(),
        prepaid=within & (loans["code"] == 1),
        removed=within & (loans["code"] == 96),
        months=np.minimum(MONTHS.get_loc(LAST_REPORTED) - loans["start"], 120),
    )


@pytest.fixture(scope="module")
def results(loans, market, riskier, tmp_path_factory):
    folder = tmp_path_factory.mktemp("loans")
    return {
        layout: api.backtest(market, loans=write_loans(loans, layout, folder), overrides=riskier.overrides)
        for layout in LAYOUTS
    }


@pytest.mark.parametrize("layout", LAYOUTS)
def test_observed_rates_are_the_simulations(loans, results, layout):
    result = results[layout]
    classes = pd.cut(loans["ltv"], [0, 60, 70, 75, 80, 90, 95, 100])
    for table, key in ((result.by_vintage, "vintage"), (result.by_state, "state"), (result.by_ltv, classes)):
        groups = loans.groupby(key)
        lost = loans[loans["defaulted"]].groupby(key)[["loss", "last_upb"]].sum()
        assert table["loan_count"].tolist() == groups.size().tolist()
        for column, name in (
            ("actual_default", "defaulted"),
            ("actual_prepayment", "prepaid"),
            ("removed", "removed"),
        ):
            np.testing.assert_allclose(table[f"{column}_rate"], groups[name].mean(), atol=1e-12)
        np.testing.assert_allclose(table["actual_severity"], lost["loss"] / lost["last_upb"], atol=1e-6)
    assert result.summary["monthly_records"] == loans["age"].sum() and not result.summary["left_out"]
    assert not result.summary["cautions"]


def test_predictions_are_the_simulations_own_chances_over_the_same_months(loans, results):
    expected = loans.groupby("vintage")[["expected_defaults", "months"]].mean()
    found = results["freddie"].by_vintage

    assert found["months_followed"].iloc[-1] < 120
    np.testing.assert_allclose(found["months_followed"], expected["months"])
    np.testing.assert_allclose(found["predicted_default_rate"], expected["expected_defaults"], rtol=1e-9)
    assert any("under ten years" in note for note in results["freddie"].summary["treatments"])


def test_defaults_by_age(loans, results):
    own, curve = loans.query("vintage == 2007"), results["fannie"].by_age.query("vintage == 2007")
    expected = [(own["defaulted"] & (own["age"] <= age)).mean() for age in range(1, 121)]

    np.testing.assert_allclose(curve["actual_default_rate"], expected, atol=1e-12)
    assert curve["predicted_default_rate"].iloc[-1] == pytest.approx(own["expected_defaults"].mean())


def month(number, period, **cells):
    places = {"status": 4, "code": 9, "proceeds": 15, "loss": 22}
    usual = {1: f"F102Q2{number:06d}", 2: period, 3: 0 if "code" in cells else 80000, 11: 6}
    return record(32, usual | {places[name]: cell for name, cell in cells.items()})


def backtest_of(folder, market, *histories):
    files = [folder / "loans.txt", folder / "months.txt"]
    files[0].write_text("\n".join(freddie(number) for number in range(1, len(histories) + 1)))
    files[1].write_text("\n".join(line for history in histories for line in history))
    return api.backtest(market, loans=files[0], outcomes=files[1])


def test_what_counts_as_a_default(tmp_path, market):
    """The first payment is in July 2002, so the tenth year ends with June 2012."""
    result = backtest_of(
        tmp_path,
        market,
        [month(1, 201205), month(1, 201206, code="03", proceeds=60000, loss=-20000)],
        [month(2, 201206), month(2, 201207, code="03", proceeds=10000, loss=-70000)],
        [month(3, 201205), month(3, 201206, status="RA"), month(3, 201301, status="RA", code="09")],
        [month(4, 200501, status=9), month(4, 200502, code="96")],
        [month(5, 200501, status=9), month(5, 201501, status=0)],
        [month(6, 200501)],
        [month(7, 200501, code="01")],
        [],
    )

    columns = [
        "loan_count",
        "actual_default_rate",
        "actual_severity",
        "removed_rate",
        "actual_prepayment_rate",
    ]
    assert result.by_vintage.loc[0, columns].tolist() == pytest.approx([7, 2 / 7, 0.25, 2 / 7, 1 / 7])
    assert result.summary["left_out"] == {"no monthly record": 1}


def test_records_that_are_not_whole_are_named_in_a_warning_and_on_the_page(tmp_path, market, caplog):
    def months(number, *periods):
        return [month(number, period) for period in periods]

    result = backtest_of(
        tmp_path,
        market,
        months(1, 200305, 200306, 200307, 200308),
        months(2, 200305, 200308),
        months(3, 200307, 200308),
        months(4, 200306, 200307, 200307, 200308),
        months(5, 200305, 200306),
        [month(6, 200305), month(6, 200306, code="01")],
    )
    result.write(tmp_path / "out")
    page = (tmp_path / "out" / "index.html").read_text()

    expected = ["2, lack records", "3, are first reported", "4, have a month reported twice", "5, stop being"]
    for caution, words in zip(result.summary["cautions"], expected, strict=True):
        assert caution.startswith(f"1 loans, such as F102Q200000{words}")
        assert caution in caplog.messages and f'"banner">{caution}' in page


def test_a_gap_in_the_market_files_is_named(tmp_path, market):
    for name, dropped in (("rate_history.csv", "2009-03"), ("hpi_at_us_and_census.csv", "DV_ENC,2010,2")):
        lines = (market / name).read_text().splitlines(keepends=True)
        (tmp_path / name).write_text("".join(line for line in lines if not line.startswith(dropped)))
    (caution,) = api.backtest(tmp_path, cohorts=pd.DataFrame([COHORT])).summary["cautions"]

    assert "mortgage_30y for 2009-03" in caution and "the HPI of DV_ENC for 2010Q2" in caution


def test_cohorts_and_a_table_that_do_not_compare(market):
    years = (2003, 2003, 2004, 2017)
    cohorts = [COHORT | {"vintage": year, "first_payment_quarter": f"{year}Q3"} for year in years]
    outcomes = pd.DataFrame({"vintage": [2003, 2017], "default_rate": [0.8, 0.01]})
    cautions = api.backtest(market, cohorts=pd.DataFrame(cohorts), outcomes=outcomes).summary["cautions"]

    expected = ["1 cohorts repeat", "no outcomes for 2004.", "25% for 2003.", "under ten years of 2017,"]
    assert all(words in caution for caution, words in zip(cautions, expected, strict=True))


def test_a_tape_does_not_go_with_a_publishers_file(tmp_path, market):
    (tmp_path / "months.txt").write_text(month(1, 200501))
    tape = pd.DataFrame({"loan_id": ["A"], "business": ["single_family"]})

    with pytest.raises(api.InputRefused, match=r"months\.txt: is not a tape"):
        api.backtest(market, loans=[tape, tmp_path / "months.txt"])


def test_a_gain_keeps_its_sign(tmp_path, market):
    history = [month(1, 200501), month(1, 200502, code="09", proceeds=88000, loss=8000)]

    assert backtest_of(tmp_path, market, history).by_vintage.at[0, "actual_severity"] == -0.1


def test_the_stress_is_what_rbc_project_gives_a_new_loan(examples, market):
    """The example's rate history ends in June 2003. One quarter of made-up rates follows it."""
    history = pd.read_csv(examples / "rate_history.csv")
    later = pd.period_range("2003-07", "2013-12", freq="M").astype(str)
    rates = pd.concat([history, history.iloc[[-1] * len(later)].assign(month=later)])
    found = api.backtest(
        [rates, market / "hpi_at_us_and_census.csv"], cohorts=pd.DataFrame([COHORT])
    ).by_vintage
    group = {
        "loan_group_id": "G", "business": "single_family", "portfolio": "sold", "product": "frm30",
        "upb_orig": 1e5, "upb": 1e5, "payment": 599.550525, "rate": 0.06, "amortizing_term": 360,
        "remaining_term": 360, "age": 0, "ltv_orig": 0.8, "investor_fraction": 0, "relative_loan_size": 1,
        "house_price_growth": 1, "guarantee_fee": 0.002, "servicing_fee": 0.0025,
    }  # fmt: skip
    flows = api.project_loans("2003Q2", history, pd.DataFrame([group]))
    growth = 1.005 ** np.arange(120)
    scheduled = 1e5 * (1.005**360 - growth) / (1.005**360 - 1)

    for name, own in flows.groupby("scenario"):
        severity = own["credit_loss"].sum() / own["defaulted_principal"].sum()
        assert found.at[0, f"stress_{name}_default_rate"] == pytest.approx(
            (own["defaulted_principal"] / scheduled).sum()
        )
        assert found.at[0, f"stress_{name}_severity"] == pytest.approx(severity)


def test_a_cohort_is_its_loans_and_so_is_a_tape(tmp_path, rbc, market):
    (tmp_path / "a.txt").write_text(freddie(1, first=200308))
    rbc("import", "2004Q4", "--loans", tmp_path / "a.txt", "--out", tmp_path)
    given = [
        {"cohorts": pd.DataFrame([COHORT])},
        {"loans": tmp_path / "a.txt"},
        {"loans": tmp_path / "loan_tape.parquet"},
    ]
    cohort, *others = (api.backtest(market, **each).by_vintage.drop(columns="loan_count") for each in given)

    for other in others:
        pd.testing.assert_frame_equal(cohort, other)


def test_history_that_the_market_files_lack_is_not_invented(market):
    cohorts = [
        COHORT | {"vintage": year, "first_payment_quarter": f"{year}Q3"} for year in (1990, 1997, 2017)
    ]
    outcomes = pd.DataFrame({"vintage": [1997], "loans": [200], "credit_event": [3], "mean_severity": [0.4]})
    result = api.backtest(market, cohorts=pd.DataFrame(cohorts), outcomes=outcomes)
    found = result.by_vintage.set_index("vintage")

    assert found["months_followed"].to_dict() == {1997: 120, 2017: 27}
    assert found["stress_up_default_rate"].isna().tolist() == [True, False]
    assert found.loc[1997, ["actual_default_rate", "actual_severity"]].tolist() == [0.015, 0.4]
    assert found.loc[2017, ["actual_default_rate", "actual_severity"]].isna().all()
    assert list(result.summary["left_out"].values()) == [10]


def test_an_arm_follows_its_index(tmp_path, market):
    (tmp_path / "a.txt").write_text(freddie(1, type="ARM"))
    low, high = (
        api.backtest(market, loans=tmp_path / "a.txt", arm_margin=margin).by_vintage.at[
            0, "predicted_default_rate"
        ]
        for margin in (0, 0.05)
    )
    assert high > low


@pytest.mark.parametrize(
    ("change", "outcomes", "message"),
    [
        ({"first_payment_quarter": "spring"}, None, "line 2, field first_payment_quarter"),
        ({"rate": 6.0}, None, "may be in percent"),
        ({"vintage": 1980, "first_payment_quarter": "1980Q1"}, None, "no loan can be followed"),
        ({}, "vintage,loans,credit_event\n2003,5,6", "line 2, field loans"),
        ({}, "vintage,default_rate\n2003,0.1\n2003,0.2", "repeats line 2"),
        ({}, "vintage,default_rate\n1993,0.1", "none of the loans' vintages, which are 2003"),
        ({}, month(1, 200501), "a table with a vintage column"),
    ],
)
def test_refusals_write_nothing(tmp_path, rbc, market, change, outcomes, message):
    pd.DataFrame([COHORT | change]).to_csv(tmp_path / "cohorts.csv", index=False)
    (tmp_path / "outcomes.csv").write_text(outcomes or "vintage,default_rate\n2003,0.1")
    files = ["--cohorts", tmp_path / "cohorts.csv", "--outcomes", tmp_path / "outcomes.csv"]
    refused = rbc("backtest", *files, "--market", market, "--out", tmp_path / "out")

    assert refused.code == 1 and message in refused.err and not (tmp_path / "out").exists()


def test_the_page_shows_the_rates_and_says_that_weights_were_changed(tmp_path, results):
    results["freddie"].write(tmp_path)
    page, table = (tmp_path / "index.html").read_text(), pd.read_csv(tmp_path / "backtest.csv")

    assert all(f">{100 * rate:.2f}<" in page for rate in table["actual_default_rate"])
    assert "Not statutory" in page and "1750.11(f)" in page and "Vintage 2008" in page


def test_the_manual_shows_what_the_commands_print(tmp_path, monkeypatch, rbc, shared_data):
    """A snapshot of docs/real-loans.md."""
    (tmp_path / "data").symlink_to(shared_data)
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "real-loans.md").read_text(encoding="utf-8")
    commands = re.findall(r"^\$ rbc (.*)\n((?:[^$`\n].*\n|\n)*)", page.replace("\\\n", ""), re.MULTILINE)

    assert [shlex.split(command)[0] for command, _ in commands] == ["portfolio", "backtest"]
    for command, shown in commands:
        done = rbc(*shlex.split(command))
        assert (done.code, done.out.strip()) == (0, shown.strip())
