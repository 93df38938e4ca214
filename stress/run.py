"""The whole stress test: each section's cash flows, then the statements, the requirement and the class."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from stress.accounting.inputs import Accounts
from stress.accounting.projection import project_statements
from stress.accounting.statements import Statements
from stress.alternative import AlternativeFlows
from stress.capital import CapitalRequirement, capital_requirement
from stress.classification import Classification, classify
from stress.commitments import project_commitments
from stress.flows import Additive, GuaranteeFlows, InstrumentFlows, LoanFlows, SecurityFlows
from stress.nonmortgage.book import InstrumentBook
from stress.nonmortgage.projection import project_instruments
from stress.rule import Rule
from stress.scenario import Scenario
from stress.securities.book import SecurityBook
from stress.securities.market import PoolMarket
from stress.securities.projection import pool_factors, project_securities
from stress.whole_loans.book import Commitments, LoanBook
from stress.whole_loans.projection import project_loans


@dataclass(frozen=True)
class Positions:
    """All that an Enterprise holds, owes and guarantees."""

    loans: LoanBook
    commitments: Commitments
    securities: SecurityBook
    instruments: InstrumentBook
    accounts: Accounts


@dataclass(frozen=True)
class Flows(Additive):
    """What the positions pay and earn in one scenario."""

    loans: LoanFlows
    commitments: GuaranteeFlows
    securities: SecurityFlows
    instruments: InstrumentFlows


NO_FLOWS = Flows(LoanFlows(), GuaranteeFlows(), SecurityFlows(), InstrumentFlows())


@dataclass(frozen=True)
class Outcome:
    scenarios: Mapping[str, Scenario]
    flows: Mapping[str, Flows]
    statements: Mapping[str, Statements]
    requirement: CapitalRequirement
    classification: Classification


def project_flows(
    positions: Positions, scenario: Scenario, rule: Rule, market: PoolMarket, loans: LoanFlows | None = None
) -> Flows:
    """Sections 3.2 and 3.6 to 3.8. `loans` are given where they were projected apart, as in shards."""
    linked_pools = positions.instruments.reference_pool_ids
    factors = pool_factors(positions.securities, linked_pools, scenario, rule, market)
    return Flows(
        loans=loans or project_loans(positions.loans, scenario, rule),
        commitments=project_commitments(positions.commitments, scenario, rule),
        securities=project_securities(positions.securities, scenario, rule, market),
        instruments=project_instruments(positions.instruments, scenario, rule, factors),
    )


def statements_of(
    accounts: Accounts,
    flows: Flows,
    scenario: Scenario,
    rule: Rule,
    alternatives: AlternativeFlows | None = None,
) -> Statements:
    """3.2.1: loans delivered under commitments join the sold portfolio."""
    loans = replace(flows.loans, sold=flows.loans.sold + flows.commitments)
    return project_statements(
        accounts, loans, flows.securities, flows.instruments, scenario, rule, alternatives
    )


def outcome_of(
    accounts: Accounts, flows: Mapping[str, Flows], scenarios: Mapping[str, Scenario], rule: Rule
) -> Outcome:
    """Sections 3.9 to 3.12, and the classification."""
    statements = {name: statements_of(accounts, each, scenarios[name], rule) for name, each in flows.items()}
    requirement = capital_requirement(accounts, statements, scenarios, rule)
    opening = statements[requirement.binding_scenario].opening
    return Outcome(
        scenarios, flows, statements, requirement, classify(opening, requirement.risk_based_capital, rule)
    )
