"""3.6.3.6.4: mortgage insurance, loss sharing and the two layers of aggregate credit enhancement."""

from typing import Annotated

from stress.counterparty import Rating, haircuts
from stress.flows import MONTHS
from stress.jit import inlined, kernel
from stress.records import Bool, ByMonth, Float, FloatArray, Record
from stress.rule import Rule
from stress.whole_loans.amortization import Schedule
from stress.whole_loans.book import CONTRACTS, Combination, LoanGroup
from stress.whole_loans.classes import is_below
from stress.whole_loans.severity import Losses


class EnhancementTerms(Record):
    paid_share: Annotated[FloatArray, len(Rating), MONTHS + 1]  # 1 - haircut, by rating and month
    cancellation_ltv: Float
    cancel_government: Bool


class Claims(Record):
    """One DCC, by month. A contract with no balance at month 0 leaves its rows as they were."""

    loan_limit_cover: ByMonth  # MI or LSA, as a fraction of the DCC's defaulted UPB
    uncovered: ByMonth  # RLD after it
    remaining: ByMonth  # RLD after the contracts drawn on so far
    due: Annotated[FloatArray, CONTRACTS, MONTHS + 1]  # PD
    paid: Annotated[FloatArray, CONTRACTS, MONTHS + 1]  # PD after the haircut
    available: Annotated[FloatArray, CONTRACTS, MONTHS + 1]  # AB


def enhancement_terms(rule: Rule) -> EnhancementTerms:
    return EnhancementTerms(
        paid_share=1 - haircuts(rule, "non_derivative"),
        cancellation_ltv=rule.number("loan_losses.insurance_cancellation_ltv"),
        cancel_government=rule.flag("loan_losses.cancel_government_insurance"),
    )


@kernel
def apply_combination(
    combination: Combination,
    group: LoanGroup,
    schedule: Schedule,
    terms: EnhancementTerms,
    claims: Claims,
    losses: Losses,
) -> None:
    """3.6.3.6.4.3: add what one DCC pays to the group's MI or LSA and ALCE."""
    cancels = not group.multifamily and (terms.cancel_government or not group.government)
    cancellation_ltv = terms.cancellation_ltv if cancels else 0.0
    ltv_per_dollar = group.ltv_orig / group.upb_orig
    share, coverage, rating = combination.share, combination.loan_coverage, combination.loan_rating
    for month in range(1, losses.months + 1):
        cover = coverage * losses.claim[month] * terms.paid_share[rating, month]
        if is_below(ltv_per_dollar * schedule.upb[month], cancellation_ltv):
            cover = 0.0
        claims.loan_limit_cover[month] = cover
        losses.loan_limit_cover[month] += share * cover
        uncovered = max(losses.gross[month] - cover, 0.0) * share * losses.defaulted[month]
        claims.uncovered[month] = claims.remaining[month] = uncovered
    for contract in range(CONTRACTS):
        if combination.balance[contract] > 0:
            _draw_on_contract(combination, contract, terms, claims, losses)


@inlined
def _draw_on_contract(
    combination: Combination, contract: int, terms: EnhancementTerms, claims: Claims, losses: Losses
) -> None:
    """Steps 3 to 6. The DCC's share cancels between ALPD and ALCE, so a share of zero divides nothing."""
    available = claims.available[contract, 0] = combination.balance[contract]
    loan_limit, rating = combination.loan_limit[contract], combination.rating[contract]
    expiry, received = combination.expiry_month[contract], not combination.enterprise_loss[contract]
    for month in range(1, losses.months + 1):
        due = min(claims.remaining[month] * loan_limit, available)
        paid = due * terms.paid_share[rating, month]
        available = available - due if month < expiry else 0.0
        claims.due[contract, month], claims.paid[contract, month] = due, paid
        claims.available[contract, month] = available
        claims.remaining[month] -= paid
        if received and paid > 0:
            losses.aggregate_cover[month] += paid / losses.defaulted[month]
