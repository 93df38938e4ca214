import pytest

from stress.securities.projection import project_securities
from tests.stress.securities.books import MARKET, book_of


@pytest.fixture(scope="session")
def project(scenarios, rule):
    """Rows as filed, to the flows of one scenario, which is given by name or as itself."""

    def run(tables, scenario="down", market=MARKET, enterprise="FNM"):
        chosen = scenarios[scenario] if isinstance(scenario, str) else scenario
        return project_securities(book_of(tables, enterprise), chosen, rule, market)

    return run
