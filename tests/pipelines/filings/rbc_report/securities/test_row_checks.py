import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.reader import read_table
from pipelines.filings.rbc_report.securities.tables import TABLES
from tests.stress.securities.books import ARM_POOL, BOND, POOL, deal_class

CLASS = deal_class("A", 100, priority=1)
HOLDING = {"cusip": "H1", "issuer": "FNM", "balance": 100, "deal_id": "D1", "class_id": "A"}
FLOATER = CLASS | {"interest_type": "floater", "index": "libor_1m"}
PAC = CLASS | {"principal_type": "pac"}

SOUND = {
    "single_class_mbs": POOL | {"pool_number": "P0"},
    "multi_class_mbs": HOLDING | {"cusip": "H0"},
    "deal_classes": CLASS | {"class_id": "A0"},
    "revenue_bonds": BOND | {"cusip": "B0"},
}


def read(tmp_path, name, rows):
    path = tmp_path / f"{name}.csv"
    pd.DataFrame(rows, dtype=object).to_csv(path, index=False)
    return read_table(path, next(table for table in TABLES if table.name == name))


@pytest.mark.parametrize(
    ("name", "row", "field"),
    [
        ("single_class_mbs", POOL | {"product": "arm"}, "index"),
        ("single_class_mbs", POOL | {"product": "balloon_arm", "business": "multifamily"}, "index"),
        ("single_class_mbs", POOL | {"product": "fixed"}, "product"),
        ("single_class_mbs", POOL | {"age": 359.5}, "age"),
        ("single_class_mbs", POOL | {"pass_through_rate": 0.07}, "pass_through_rate"),
        ("single_class_mbs", POOL | {"rating": "good"}, "rating"),
        ("single_class_mbs", ARM_POOL | {"net_margin": None}, "net_margin"),
        ("single_class_mbs", ARM_POOL | {"lookback": None}, "lookback"),
        ("single_class_mbs", ARM_POOL | {"net_margin": 0.03}, "net_margin"),
        ("single_class_mbs", ARM_POOL | {"rate_min": 0.1}, "rate_min"),
        ("single_class_mbs", ARM_POOL | {"neg_am_cap": 1.1}, "upb_orig"),
        ("single_class_mbs", ARM_POOL | {"neg_am_cap": 1.1, "upb_orig": 0}, "upb_orig"),
        ("single_class_mbs", ARM_POOL | {"rate_reset_period": None}, "rate_reset_period"),
        ("revenue_bonds", BOND | {"rate_min": 0.09, "rate_max": 0.08}, "rate_min"),
        ("multi_class_mbs", HOLDING | {"class_id": None}, "class_id"),
        ("multi_class_mbs", HOLDING | {"deal_id": None}, "deal_id"),
        ("multi_class_mbs", HOLDING | {"deal_id": None, "class_id": None}, "rate"),
        ("deal_classes", CLASS | {"priority": None}, "priority"),
        ("deal_classes", CLASS | {"rate": None}, "rate"),
        ("deal_classes", CLASS | {"index": "libor_1m"}, "index"),
        ("deal_classes", CLASS | {"interest_type": "none"}, "rate"),
        ("deal_classes", CLASS | {"notional_of": "A0"}, "notional_of"),
        ("deal_classes", CLASS | {"psa_low": 100, "psa_high": 200}, "psa_low"),
        ("deal_classes", CLASS | {"principal_type": "pro_rata", "interest_type": "accrual"}, "interest_type"),
        (
            "deal_classes",
            CLASS | {"principal_type": "notional", "interest_type": "none", "rate": 0},
            "interest_type",
        ),
        ("deal_classes", PAC | {"psa_low": 100}, "psa_high"),
        ("deal_classes", PAC | {"psa_low": 300, "psa_high": 100}, "psa_low"),
        ("deal_classes", PAC | {"psa_low": 1, "psa_high": 2.5}, "psa_high"),
        ("deal_classes", FLOATER | {"index": None}, "index"),
        ("deal_classes", FLOATER | {"interest_type": "inverse"}, "index_coefficient"),
        ("revenue_bonds", BOND | {"window_start_up": 301}, "window_start_up"),
        ("revenue_bonds", BOND | {"floating": "Y"}, "index"),
        ("revenue_bonds", BOND | {"index": "prime"}, "rate_reset_period"),
        ("revenue_bonds", BOND | {"index": "prime", "rate_reset_period": 1, "floating": "N"}, "floating"),
        ("revenue_bonds", BOND | {"issue_date": "2032-01-01"}, "issue_date"),
    ],
)
def test_a_row_that_contradicts_itself_is_refused_by_line_and_field(tmp_path, name, row, field):
    with pytest.raises(InputRefused) as refusal:
        read(tmp_path, name, [SOUND[name], row])
    assert [(fault.line, fault.field) for fault in refusal.value.faults] == [(3, field)]


def test_the_rules_own_headers_and_names_are_read(tmp_path):
    row = {
        "Pool Number": "000123",
        "Issuer": "FHLMC",
        "Current UPB Amount": 5,
        "Product Code": "Fixed Rate 30YR",
        "Wt Avg Original Amortization Term": 360,
        "Wt Avg Remaining Term of Maturity": 350.4,
        "Wt Avg Age": 9.6,
        "Wt Avg Current Mortgage Interest rate": 0.07,
        "Wt Avg Pass-Through Rate": 0.065,
    }
    pool = read(tmp_path, "single_class_mbs", [row]).iloc[0]
    assert tuple(pool[["pool_number", "issuer", "product", "age"]]) == ("000123", "FHLM", "frm30", 9.6)
