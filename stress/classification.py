"""The capital classifications of 12 CFR 1777.20."""

from dataclasses import dataclass

from stress.accounting.opening import Opening
from stress.rule import Rule


@dataclass(frozen=True)
class Classification:
    """Capital held, as reported, against each standard. A negative surplus is a deficit."""

    total_capital: float
    core_capital: float
    risk_based_capital: float
    minimum_capital: float
    critical_capital: float

    @property
    def risk_based_surplus(self) -> float:
        return self.total_capital - self.risk_based_capital

    @property
    def minimum_surplus(self) -> float:
        return self.core_capital - self.minimum_capital

    @property
    def critical_surplus(self) -> float:
        return self.core_capital - self.critical_capital

    @property
    def classification(self) -> str:
        if self.critical_surplus < 0:
            return "critically undercapitalized"
        if self.minimum_surplus < 0:
            return "significantly undercapitalized"
        if self.risk_based_surplus < 0:
            return "undercapitalized"
        return "adequately capitalized"


def classify(opening: Opening, risk_based_capital: float, rule: Rule) -> Classification:
    """Minimum capital is the reported figure; critical capital is computed (12 U.S.C. 4613)."""
    critical = (
        rule.number("capital.critical_on_assets") * opening.position.assets
        + rule.number("capital.critical_off_balance_sheet") * opening.off_balance_sheet
    )
    return Classification(
        total_capital=opening.total_capital,
        core_capital=opening.core_capital,
        risk_based_capital=risk_based_capital,
        minimum_capital=opening.minimum_capital,
        critical_capital=critical,
    )
