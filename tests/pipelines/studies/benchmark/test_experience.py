import pandas as pd

from pipelines.studies.benchmark.cohorts import COHORTS
from pipelines.studies.benchmark.experience import Experience, check_experience


def test_a_file_of_defaults_alone_with_losses_in_another_unit_is_remarked_on():
    rows = [("FNM", "OK", 1983, 100.0, 100.0, 100.0, 0.06), ("FHLM", "OK", 1983, 100.0, 10.0, 10.0, 6.0)]
    experience = Experience(
        pd.DataFrame(rows, columns=COHORTS.names), pd.Series({"OK": 1.0}), None, [], "a.csv"
    )
    found = [(each.rule, each.value) for each in check_experience(experience).findings]
    assert found == [("BLE-03", "1"), ("BLE-04", "0.0006")]
