import numpy as np
import pytest

from stress.securities.market import PoolMarket


def market(lag):
    return PoolMarket(np.ones(8), np.ones(8), np.array([80.0, 100.0, 104.0, 110.0, 125.0]), lag)


@pytest.mark.parametrize(
    ("age", "lag", "expected"),
    [
        (2, 1, 1.0),  # AQ0 = 0
        (5, 1, 1.0),  # AQ' = 0: made in the quarter of the latest index
        (6, 1, (110 / 125) ** 2),
        (14, 1, (100 / 125) ** (4 / 3)),
        (14, 2, (104 / 125) ** (4 / 2)),
        (9, 0, 100 / 125),
        (30, 1, (80 / 125) ** (10 / 9)),  # older than the index: its first quarter stands in
    ],
)
def test_growth_since_origination_is_extended_to_the_reporting_date(age, lag, expected):
    assert market(lag).value_ratio(np.array([age])) == pytest.approx([expected])
