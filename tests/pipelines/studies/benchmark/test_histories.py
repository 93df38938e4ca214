import re

import pandas as pd
import pytest
from pytest import approx

from pipelines.core.errors import InputRefused
from pipelines.core.rulebook import rule_with
from pipelines.studies.benchmark.histories import REASONS, tally_histories
from pipelines.studies.benchmark.tables import ltv_table

RULE = rule_with({"benchmark_loss.funding_rate": 0.1})
LOAN = {
    "enterprise": "FNM",
    "state": "OK",
    "origination_date": "1983-06-15",
    "purchase_date": "1983-08-01",
    "original_balance": 100_000,
    "original_ltv": 0.8,
    "conventional": "Y",
    "fixed_rate": "Y",
    "term": 360,
    "first_lien": "Y",
    "units": 1,
    "owner_occupied": "Y",
    "property_type": "detached",
    "recourse": "N",
}
OWNED = {
    "default_event": "real_estate_owned",
    "default_date": "1986-03-01",
    "disposition_date": "1990-03-01",
    "unpaid_balance": 95_000,
    "interest_owed": 9_000,
    "expenses": 12_000,
    "sale_price": 70_000,
    "other_proceeds": 1_000,
    "credit_enhancement_proceeds": 20_000,
}


@pytest.fixture
def tally(tmp_path):
    def read(*changes):
        loans = [LOAN | {"loan_id": number} | change for number, change in enumerate(changes)]
        pd.DataFrame(loans).to_csv(tmp_path / "loans.csv", index=False)
        return tally_histories([tmp_path / "loans.csv"], ["OK"], RULE)

    return read


def test_each_loan_counts_once_under_the_first_filter_that_it_fails(tally):
    failures = [
        {"conventional": "N"},
        {"fixed_rate": "N"},
        {"term": 180},
        {"first_lien": "N"},
        {"units": 2},
        {"owner_occupied": "N"},
        {"property_type": "PUD"},
        {"purchase_date": "1984-06-16"},
        {"recourse": "Y"},
        {"state": "TX"},
    ]
    result = tally({"purchase_date": "1984-06-15"}, *failures, {"units": 3, "recourse": "Y"})
    counts = result.counts.set_index("reason")["loan_count"].to_dict()
    assert counts == dict.fromkeys(REASONS, 1) | {"not_single_unit": 2, "used": 1}
    assert result.cells["original_balance"].tolist() == [100_000]


@pytest.mark.parametrize(
    ("loan", "defaulted", "loss"),
    [
        # 95,000 + 9,000 + 12,000 + 4 years x 10% x 95,000 - 70,000 - 1,000; the insurance is not deducted
        (OWNED, True, 83_000),
        (OWNED | {"default_event": "pre_foreclosure_sale"}, True, 45_000),
        (OWNED | {"default_event": "foreclosure", "disposition_date": "1986-03-01"}, True, 45_000),
        (OWNED | {"sale_price": 160_000, "other_proceeds": None}, True, -6_000),
        (
            {"default_event": "other_credit_loss", "default_date": "1985-01-20", "other_loss": 4_000},
            True,
            4_000,
        ),
        (OWNED | {"default_date": "1993-06-15", "disposition_date": "1997-06-15"}, True, 83_000),
        (OWNED | {"default_date": "1993-06-16", "disposition_date": "1997-06-15"}, False, None),
        (OWNED | {"expenses": None}, True, None),
        (OWNED | {"disposition_date": None, "sale_price": None}, True, None),
        ({}, False, None),
    ],
)
def test_default_and_loss(tally, loan, defaulted, loss):
    (cell,) = tally(loan).cells.itertuples()
    assert cell.defaulted_balance == 100_000 * defaulted
    assert (cell.severity_balance, cell.losses) == ((0, 0) if loss is None else (100_000, approx(loss)))


def test_table_4_averages_the_enterprises_within_each_class(tally):
    other = {"enterprise": "FHLM"}
    loans = [OWNED, {}, OWNED | other | {"sale_price": 90_000}, other, other, other | {"original_ltv": 0.751}]
    cells = tally(
        *loans, OWNED | {"original_ltv": 0.801}, {"original_ltv": None}, {"original_ltv": 0.95}
    ).cells
    table = ltv_table(cells, ["FNM", "FHLM"], RULE).set_index("ltv_range")
    assert table["loan_count"].tolist() == [0, 0, 0, 6, 1, 0, 1, 1]
    assert table.at["over 75% to 80%", "loss_rate"] == approx((1 / 2 + 1 / 4) / 2 * (0.83 + 0.63) / 2)
    assert pd.isna(table.at["over 80% to 85%", "default_rate"])


@pytest.mark.parametrize(
    ("loan", "message"),
    [
        ({"purchase_date": "1983-06-14"}, "purchase_date, value '1983-06-14': is before origination_date"),
        ({"origination_date": "1900-01-01"}, "origination_date, value '1900-01-01'"),
        (OWNED | {"default_date": None}, "default_date, value '': is needed"),
        (OWNED | {"default_event": None}, "default_event, value '': is needed"),
        (OWNED | {"default_date": "1982-01-13"}, "default_date, value '1982-01-13'"),
        (OWNED | {"disposition_date": "1986-02-28"}, "disposition_date, value '1986-02-28'"),
        (OWNED | {"disposition_date": "2199-12-31"}, "disposition_date, value '2199-12-31'"),
        (OWNED | {"other_loss": 5}, "other_loss, value '5.0'"),
        ({"loan_id": 0}, "enterprise, loan_id, value 'FNM, 0': repeats line 2"),
    ],
)
def test_refusals(tally, loan, message):
    with pytest.raises(InputRefused, match=f"loans.csv, line 3, field {message}"):
        tally({}, loan)


def test_the_stand_in_funding_rate_is_the_treasury_average_of_1982_to_1992(shared_data, rule):
    text = (shared_data / "history-1980s" / "GS1.txt").read_text()
    months = [float(rate) for rate in re.findall(r"^19(?:8[2-9]|9[0-2])-\S+\s+(\S+)", text, re.MULTILINE)]
    assert len(months) == 132
    assert rule.number("benchmark_loss.funding_rate") == approx(sum(months) / 132 / 100, abs=5e-5)
