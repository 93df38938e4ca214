"""What stands in for the LTV and location that a mortgage pool does not report (3.7.2.3)."""

from dataclasses import dataclass

import numpy as np

from stress.flows import Floats, Integers


class UnusableMarket(ValueError):
    """The AOLTV table lacks something that the securities need; the message says what."""


@dataclass(frozen=True)
class PoolMarket:
    """Tables 3-59 and 3-60, as they stand for the reporting quarter."""

    upb_share: Floats  # for each of the eight original-LTV classes, lowest first
    aoltv: Floats  # amortized original LTV of each class; NaN or 0 where the class holds no loans
    national_hpi: Floats  # by quarter, from 1975Q1 to the latest known at the reporting date
    hpi_lag_quarters: int = 1  # whole quarters from the latest HPI to the reporting date

    def value_ratio(self, age_months: Integers) -> Floats:
        """LTV0 / AOLTV0 for pools of these ages (3.7.3.1[c]5): below 1 where house prices have risen."""
        age = age_months // 3  # AQ0
        observed = np.maximum(age - self.hpi_lag_quarters, 0)  # AQ'0
        origination = np.maximum(len(self.national_hpi) - 1 - observed, 0)
        return (self.national_hpi[origination] / self.national_hpi[-1]) ** (age / np.maximum(observed, 1))
