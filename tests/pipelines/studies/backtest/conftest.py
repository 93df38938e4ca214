import numpy as np
import pytest

from benchmarks.simulated_loans import write_market
from pipelines.core.rulebook import rule_with

TABLE = "single_family_coefficients"


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    return write_market(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="session")
def riskier(rule):
    """The rule with far more defaults, fewer prepayments, and other weights on investors, age and LTV."""
    changes = {
        "intercept": np.tile([2.0, -0.4], 3),
        "investor": np.tile([0.5, 0.3], 3),
        "ltv": np.linspace(-0.5, 0.5, 6)[:, None],
        "age": np.linspace(0.4, -0.4, 9)[:, None],
    }
    names = {f"{TABLE}.{name}": change for name, change in changes.items()}
    return rule_with({name: (rule.array(name) + change).tolist() for name, change in names.items()})
