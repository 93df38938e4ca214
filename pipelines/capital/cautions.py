"""Why a stress test may mislead: one list, for the terminal, the pages and `cautions`."""

from collections.abc import Callable, Iterator, Mapping

from pipelines.capital.inputs import StressInputs
from pipelines.capital.parts import ByScenario
from pipelines.core.rule_texts import later_text_note
from pipelines.core.rulebook import REFIT_CAUTIONS, amended, refit_cautions
from pipelines.core.templates import dollars
from pipelines.filings.rbc_report import minimum_capital
from stress.flows import LoanFlows
from stress.rule import Rule
from stress.run import Outcome
from stress.whole_loans.projection import project_loans

_FLOORED_TEXT = "2008"
# An amount is worth a caution from this share of the losses, if it is also more than rounding of the balance.
_SHARE_OF_LOSSES, _SHARE_OF_BALANCE = 0.01, 1e-5


def filing_cautions(outcome: Outcome) -> list[str]:
    """Of an Enterprise's own report: a minimum capital in doubt, with the class that the estimate gives."""
    opening, standing = (
        outcome.statements[outcome.requirement.binding_scenario].opening,
        outcome.classification,
    )
    if not (doubt := minimum_capital.doubt_of(opening)):
        return []
    other = minimum_capital.class_on_estimate(opening, standing.risk_based_capital)
    verdict = f"{other} on either figure"
    if other != standing.classification:
        verdict = f"{other} on the estimate, and not {standing.classification}"
    return [f"{doubt} By this test it is {verdict}. [{minimum_capital.RULE}]"]


def cautions_of(
    inputs: StressInputs, outcome: Outcome, project: Callable[[Rule], ByScenario] | None = None
) -> list[str]:
    """Of derived loans. `project` gives their flows under another rule, if `outcome`'s scenarios do not."""
    rule, loans = inputs.rule, {name: each.loans for name, each in outcome.flows.items()}

    def as_tested(other: Rule) -> ByScenario:
        return {
            name: project_loans(inputs.positions.loans, each, other)
            for name, each in outcome.scenarios.items()
        }

    found = [*_gains(loans, rule, project or as_tested), *_written_off(loans), *inputs.report.cautions]
    if overridden := [name for name in rule.overrides if name != REFIT_CAUTIONS]:
        found.append(f"Parameters of the rule were overridden: {', '.join(overridden)}.")
    return (
        refit_cautions(rule) + found + list(filter(None, [later_text_note(rule.text, inputs.report.quarter)]))
    )


def _gains(loans: ByScenario, rule: Rule, project: Callable[[Rule], ByScenario]) -> Iterator[str]:
    gains = {name: each.default_gains.sum() for name, each in loans.items()}
    if rule.text < _FLOORED_TEXT and any(_matters(gains[name], each) for name, each in loans.items()):
        floored = project(amended(rule, {}, text=_FLOORED_TEXT))
        yield (
            f"Defaults book gains where a loan is insured in full or its LTV is low: the {rule.text} text "
            f"puts no floor under severity. The loss is net of them, at {_each(_losses(loans))}. Under "
            f"--rule {_FLOORED_TEXT}, which has a floor, it is {_each(_losses(floored))}."
        )


def _written_off(loans: ByScenario) -> Iterator[str]:
    unpaid = {name: each.unpaid_at_maturity.sum() for name, each in loans.items()}
    if any(_matters(unpaid[name], each) for name, each in loans.items()):
        yield (
            f"A balance is unpaid at maturity, and is written off as a credit loss: {_each(unpaid)}. If the "
            "loans are balloons, give them a balloon product, such as balloon10 or balloon_arm; if not, "
            "check payment and remaining_term. A small amount can come of averaging the loans of a group."
        )


def _matters(amount: float, flows: LoanFlows) -> bool:
    before_gains = _loss(flows) + flows.default_gains.sum()
    balance = flows.retained.balance[0] + flows.sold.balance[0]
    return bool(amount > max(_SHARE_OF_LOSSES * before_gains, _SHARE_OF_BALANCE * balance))


def _loss(flows: LoanFlows) -> float:
    return float((flows.retained.credit_loss + flows.sold.credit_loss).sum())


def _losses(loans: ByScenario) -> dict[str, float]:
    return {name: _loss(each) for name, each in loans.items()}


def _each(amounts: Mapping[str, float]) -> str:
    shown = {name: dollars(amount) for name, amount in amounts.items()}
    if len(set(shown.values())) == 1:
        return next(iter(shown.values()))
    return " and ".join(f"{amount} ({name}-rate)" for name, amount in shown.items())
