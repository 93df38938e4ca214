"""What a monthly record reports overrides what was scheduled. Payments are worked by hand."""

from dataclasses import asdict
from pathlib import Path

import pytest

from pipelines.cli.loan_options import _Options
from pipelines.filings.public_loans.terms import LoanTerms
from tests.pipelines.filings.public_loans.files import (
    counts,
    fannie,
    fannie_acquisition,
    fannie_month,
    freddie,
    freddie_month,
    record,
    tape,
)

STATE = ["upb", "rate", "remaining_term", "payment"]
RESETS = ["index", "margin", "initial_rate_period", "rate_reset_period", "rate_reset_limit", "rate_max"]


def test_a_modified_term(tmp_path, rbc):
    case = Path(__file__).with_name("cases") / "fannie-modified-term" / "loans.csv"
    rbc("import", "2012Q4", "--loans", case, "--out", tmp_path / "out")

    expected = [[185000, 0.065, 295, 1264.14], [205000, 0.02, 470, 629.43]]
    assert tape(tmp_path)[STATE].to_numpy().tolist() == expected
    assert tape(tmp_path)["amortizing_term"].tolist() == [360, 65 + 470]


@pytest.mark.parametrize(
    "files",
    [
        [[fannie({12: 100000, 17: 480})]],
        [[fannie({12: 100000, 17: "", 19: "062043"})]],
        [[fannie_acquisition()], [fannie_month({5: 100000, 7: 480})]],
        [[freddie(1)], [record(35, {1: "F102Q2000001", 2: 200306, 3: 100000, 6: 480, 11: 6})]],
    ],
)
def test_a_longer_term_at_the_same_rate_in_every_layout(tmp_path, run_import, files):
    run_import(*files)

    assert tape(tmp_path).loc[0, STATE].tolist() == [100000, 0.06, 480, 550.21]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({12: 110000, 42: "Y"}, [110000, 0.06, 348, 667.71]),  # arrears added to the balance
        ({12: 130000, 63: 20000, 108: 10000, 17: 480, 42: "Y"}, [130000, 0.06, 480, 550.21]),
        ({12: 50000}, [50000, 0.06, 348, 599.55]),  # a part prepaid leaves the payment as it was
        ({12: "0.00"}, [98771.99, 0.06, 348, 599.55]),  # withheld
        ({13: 12, 12: 100000, 17: 360}, [100000, 0.06, 360, 599.55]),  # extended past its first maturity
        (
            {3: "052003", 9: 3, 12: 100000, 17: 360},
            [99828.40, 0.03, 359, 421.60],
        ),  # 171.60 of principal since
    ],
)
def test_the_latest_record_stands(tmp_path, run_import, cells, expected):
    run_import([fannie(cells)])

    assert tape(tmp_path).loc[0, STATE].tolist() == expected


def test_cancelled_insurance_covers_nothing(tmp_path, run_import):
    run_import([fannie({34: 25}), fannie({2: 8, 34: 25, 43: "Y"})])

    assert tape(tmp_path)["loan_coverage"].fillna(0).tolist() == [0.25, 0]


@pytest.mark.parametrize("step", [1, -1])
def test_long_histories_in_either_order(tmp_path, run_import, step):
    months = [freddie_month(n, 200300 + month, 1000 * n + month) for n in (1, 2) for month in range(1, 13)]
    run_import([freddie(1), freddie(2)], months[::step])

    assert tape(tmp_path)["upb"].tolist() == [1006, 2006]
    assert counts(tmp_path, "Monthly") == {"used": 2, "followed by a later one": 10, "after the quarter": 12}


def test_a_fault_in_the_middle_of_a_history_is_found(run_import):
    months = [freddie_month(1, 200300 + month, "lots" if month == 3 else 5) for month in range(1, 7)]

    assert "line 3, field upb, value 'lots'" in run_import([freddie(1)], months).err


def test_an_arm_keeps_its_published_terms(tmp_path, run_import):
    done = run_import([fannie({35: "ARM", 90: 84, 91: 6, 94: "6 Month LIBOR", 97: 1, 98: 6, 99: 2.25})])

    assert tape(tmp_path).loc[0, ["product", *RESETS]].tolist() == [
        "arm",
        "libor_6m",
        0.0225,
        84,
        6,
        0.01,
        0.12,
    ]
    assert "ARMs lack" not in done.out


def test_an_arm_without_terms_takes_the_options(tmp_path, run_import):
    done = run_import([freddie(1, type="ARM")], options=["--arm-margin", "0.03", "--arm-index", "cofi"])

    assert tape(tmp_path).loc[0, RESETS].tolist() == ["cofi", 0.03, 60, 12, 0.02, 0.11]
    assert "1 ARMs lack" in done.out


def test_the_options_default_to_the_same_terms_as_the_api():
    assert asdict(_Options()) == asdict(LoanTerms())


@pytest.mark.parametrize(
    ("cells", "months", "payment"),
    [({38: "072007"}, 48, 500), ({39: 49}, 48, 500), ({}, 108, 500), ({38: "072003"}, 0, 607.00)],
)
def test_an_interest_only_period(tmp_path, run_import, cells, months, payment):
    run_import([fannie({12: 100000, 37: "Y"} | cells)])

    assert tape(tmp_path).loc[0, ["interest_only_months", "payment"]].tolist() == [months, payment]


def test_fhfas_arms_and_balloons(tmp_path, run_import):
    header = "LoanNumber,FIPSStateCode,LTV,MortDate,AcquDate,Product,FedGuar,Term,Occup,Rate,Amount,PMI"
    rows = [
        "1,6,0.8,2002,2002,2,0,360,1,0.06,100000,0,360,3,0.02",
        "2,6,0.8,2002,2002,3,0,84,1,0.06,100000,0,360,99,99999",
    ]
    run_import([f"{header},AmorTerm,ArmIndex,ArmMarg", *rows])

    arm, balloon = (loan for _, loan in tape(tmp_path).iterrows())
    assert arm[["index", "margin"]].tolist() == ["libor_12m", 0.02]
    assert balloon[["product", "amortizing_term", "remaining_term", "payment"]].tolist() == [
        "balloon7",
        360,
        74,
        599.55,
    ]
