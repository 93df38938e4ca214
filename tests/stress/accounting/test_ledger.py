import pytest

from stress.accounting import chart
from stress.accounting.ledger import Ledger


def test_cash_cannot_move_without_a_cash_flow_line():
    with pytest.raises(ValueError, match="cash flow line"):
        Ledger().post("cash", "float_income", 1.0, 1)


def test_no_two_statement_lines_share_a_name():
    names = [name for lines in chart.STATEMENTS.values() for name in lines]
    assert len(names) == len(set(names))
    assert set(names) >= chart.TOTALS
