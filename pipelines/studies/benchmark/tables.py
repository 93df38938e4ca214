"""The ranking, and the winner's breakdowns in the form of the 1996 notice's Tables 3 and 4."""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from pipelines.core.quarter import ENTERPRISES
from pipelines.studies.benchmark.cohorts import AMOUNTS, average_rates, pooled
from pipelines.studies.benchmark.experience import Experience
from pipelines.studies.benchmark.search import Candidate
from stress.rule import Rule

_THOUSAND = 1000.0


def rows_of(candidate: Candidate, cohorts: pd.DataFrame) -> pd.DataFrame:
    in_years = cohorts["origination_year"].between(candidate.first_year, candidate.last_year)
    return cohorts[in_years & cohorts["state"].isin(candidate.states)]


def enterprise_table(candidate: Candidate, experience: Experience) -> pd.DataFrame:
    """Table 3."""
    return pooled(rows_of(candidate, experience.cohorts), experience.enterprises)


def candidates_table(candidates: Sequence[Candidate], experience: Experience) -> pd.DataFrame:
    """The rows of candidates.csv. The rates are worked out afresh from the cohorts."""
    population, rows = experience.population, []
    for rank, candidate in enumerate(candidates, 1):
        totals = enterprise_table(candidate, experience)
        rows.append(
            {
                "rank": rank,
                "first_year": candidate.first_year,
                "last_year": candidate.last_year,
                "states": " ".join(candidate.states),
                "population_share": population[list(candidate.states)].sum() / population.sum(),
                **average_rates(totals),
                **{
                    f"{enterprise.lower()}_{rate}": totals[rate].get(enterprise)
                    for enterprise in ENTERPRISES
                    for rate in ("default_rate", "severity_rate")
                },
            }
        )
    return pd.DataFrame(rows)


def ltv_table(cells: pd.DataFrame, enterprises: list[str], rule: Rule) -> pd.DataFrame:
    """Table 4. A class has an average only where every Enterprise has the rate."""
    tops = [f"{100 * top:g}%" for top in sorted(rule.array("benchmark_loss.ltv_classes"))]
    ranges = [
        f"up to {tops[0]}",
        *(f"over {low} to {high}" for low, high in pairwise(tops)),
        f"over {tops[-1]}",
    ]
    classes = [(name, cells["ltv_class"].eq(number).fillna(False)) for number, name in enumerate(ranges)]
    rows = []
    for name, chosen in [*classes, ("unknown", cells["ltv_class"].isna())]:
        totals = pooled(cells[chosen], enterprises)
        rows.append(
            {
                "ltv_range": name,
                "loan_count": cells.loc[chosen, "loan_count"].sum(),
                "original_balance": totals["original_balance"].sum(),
                **average_rates(totals),
            }
        )
    return pd.DataFrame(rows)


def standing_rates(rule: Rule) -> dict[str, float]:
    """The benchmark that a new one has to exceed (Appendix A 2.0)."""
    amounts = pd.DataFrame.from_dict(rule.table("benchmark_loss.standing_amounts"), "index", columns=AMOUNTS)
    return average_rates(pooled((amounts * _THOUSAND).reset_index(names="enterprise"), list(ENTERPRISES)))
