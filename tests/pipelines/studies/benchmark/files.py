"""Small input files for the benchmark's tests."""

import pandas as pd

from pipelines.studies.benchmark.cohorts import COHORTS

# Table 3 of the 1996 notice, in thousands of dollars.
TABLE_3 = {"FHLM": (316_930, 35_742, 14_107, 8_597), "FNM": (242_296, 44_910, 30_749, 20_166)}
BENCHMARK_STATES = ["AR", "LA", "MS", "OK"]


def table_3_cohorts():
    """Table 3 spread evenly over its four states and two years."""
    return [
        (enterprise, state, year, *(1000 * amount / 8 for amount in amounts))
        for enterprise, amounts in TABLE_3.items()
        for state in BENCHMARK_STATES
        for year in (1983, 1984)
    ]


def cohorts_file(folder, rows):
    path = folder / "cohorts.csv"
    pd.DataFrame(rows, columns=COHORTS.names).to_csv(path, index=False)
    return path


def population_file(folder, **people):
    """By default the four benchmark states qualify together, and no fewer do."""
    people = people or dict.fromkeys(BENCHMARK_STATES, 14) | {"NY": 944}
    path = folder / "population.csv"
    path.write_text("state,year,population\n" + "".join(f"{state},1985,{n}\n" for state, n in people.items()))
    return path
