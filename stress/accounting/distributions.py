"""Section 3.10.3.2: dividends and share repurchases."""

from stress.accounting.inputs import Accounts
from stress.accounting.ledger import Ledger
from stress.flows import BookFlows, Floats
from stress.rule import Rule


def estimated_minimum_capital(assets: float, off_balance_sheet: float, rule: Rule) -> float:
    """[a]4."""
    on_assets = rule.number("distributions.minimum_capital_on_assets")
    on_obligations = rule.number("distributions.minimum_capital_off_balance_sheet")
    return on_assets * assets + on_obligations * off_balance_sheet


class Distributions:
    """Pays dividends in the first month of a quarter and buys shares in the second, capital permitting."""

    def __init__(
        self,
        ledger: Ledger,
        accounts: Accounts,
        rule: Rule,
        *,
        preferred: BookFlows,
        off_balance_sheet: Floats,
        earnings_ratio: float,
    ) -> None:
        self._ledger, self._accounts, self._rule = ledger, accounts, rule
        self._preferred_due = -preferred.interest
        self._off_balance_sheet = off_balance_sheet
        self._earnings_ratio = earnings_ratio
        self._shares = accounts["shares_outstanding"]
        first = rule.integer("distributions.common_dividend_delay")
        self._dividend_quarters = range(first, first + rule.integer("distributions.common_dividend_quarters"))
        self._repurchase_quarters = rule.integer("distributions.repurchase_quarters")
        ledger.receive("preferred_redeemed", "preferred_stock", preferred.principal)

    def minimum_capital(self, month: int) -> float:
        """At the end of a month that is closed. The reporting date's is the reported figure."""
        if month == 0:
            return self._accounts["minimum_capital"]
        obligations = self._off_balance_sheet[month].item()
        assets = self._ledger.total_assets(month)
        if not self._rule.flag("distributions.minimum_capital_on_repurchased"):
            assets -= self._ledger.balance("repurchased_mbs", month)
        return estimated_minimum_capital(assets, obligations, self._rule)

    def distribute(self, month: int) -> None:
        quarters_past, month_of_quarter = divmod(month - 1, 3)
        if month_of_quarter == 0:
            self._pay_dividends(month, quarters_past)
        elif month_of_quarter == 1 and quarters_past < self._repurchase_quarters:
            self._repurchase(month)

    def _capital_above_minimum(self, month: int) -> float:
        """Core capital above the minimum at the end of the month before."""
        return max(self._ledger.core_capital(month - 1) - self.minimum_capital(month - 1), 0.0)

    def _payable_dividend(self, room: float, dividend: float) -> float:
        if dividend <= room:
            return dividend
        return room if self._rule.flag("distributions.pay_in_part") else 0.0

    def _pay_dividends(self, month: int, quarters_past: int) -> None:
        """[a]1: preferred stock is paid first, for the quarter just ended. What is missed is never owed."""
        room = self._capital_above_minimum(month)
        preferred = self._payable_dividend(room, self._preferred_due[max(month - 3, 1) : month].sum().item())
        self._ledger.pay("preferred_dividends_paid", "retained_earnings", preferred, month)
        if quarters_past in self._dividend_quarters:
            common = self._payable_dividend(room - preferred, self._common_dividend(month, preferred))
            self._ledger.pay("common_dividends_paid", "retained_earnings", common, month)

    def _common_dividend(self, month: int, preferred_paid: float) -> float:
        """[a]2, before the limit that capital sets."""
        accounts = self._accounts
        unchanged = accounts["dividend_per_share"] * self._shares
        if month == 3 * self._dividend_quarters.start + 1:
            return unchanged
        income = self._ledger.net_income(month - 3, month - 1)
        if income <= accounts["last_quarter_net_income"] * self._earnings_ratio:
            return unchanged
        for_common = max(income / self._earnings_ratio - preferred_paid, 0.0)
        return max(unchanged, accounts["dividend_payout_ratio"] * for_common)

    def _repurchase(self, month: int) -> None:
        """[a]3. Shares bought at the reported price earn no later dividend."""
        spent = min(max(self._accounts["share_repurchases"], 0.0), self._capital_above_minimum(month))
        self._ledger.pay("shares_repurchased", "retained_earnings", spent, month)
        if price := self._accounts["share_price"]:
            self._shares = max(self._shares - spent / price, 0.0)
