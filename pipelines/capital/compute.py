"""Runs the engine on a set of inputs."""

from collections.abc import Mapping

from pipelines.capital.inputs import StressInputs
from pipelines.capital.parts import ByScenario, add_parts, part_count, project_part
from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.progress import progress
from pipelines.filings.rbc_report.accounts.convert import unbalanced_fault
from stress.accounting.opening import UnbalancedOpening
from stress.run import Outcome, outcome_of, project_flows
from stress.scenario import Scenario
from stress.securities.market import UnusableMarket


def compute(
    inputs: StressInputs,
    scenarios: Mapping[str, Scenario] | None = None,
    loans: ByScenario | None = None,
    *,
    quiet: bool = False,
) -> Outcome:
    """The test under the statutory scenarios, or others. `loans` are flows already projected for them."""
    scenarios = scenarios or inputs.scenarios
    positions, rule = inputs.positions, inputs.rule
    parts = range(0 if loans else part_count(len(positions.loans)))
    steps = len(parts) + len(scenarios)
    with progress(f"Stress test of {inputs.report.enterprise}", steps, quiet=quiet) as advance:
        projected, flows = [], {}
        for part in parts:
            projected.append(project_part(positions.loans, part, scenarios, rule))
            advance()
        loans = loans or add_parts(projected)
        for name, scenario in scenarios.items():
            try:
                flows[name] = project_flows(positions, scenario, rule, inputs.pool_market, loans[name])
            except UnusableMarket as error:
                raise ProcessError(str(error)) from None
            advance()
    try:
        return outcome_of(positions.accounts, flows, scenarios, rule)
    except UnbalancedOpening as error:
        raise InputRefused(unbalanced_fault(inputs.report.frames, error.position)) from None
