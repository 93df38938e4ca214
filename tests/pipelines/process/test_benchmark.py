import pytest

from pipelines.core.errors import MissingInput
from pipelines.process import benchmark
from pipelines.process.verify import computed_lineage, recomputed_differences
from tests.pipelines.process.homes import QUARTER, run_in
from tests.pipelines.studies.benchmark.files import cohorts_file, population_file, table_3_cohorts

FORM = {"population_year": 1985, "top": 10}


def test_the_study_is_stored_once_recomputes_and_is_mailed(tmp_path):
    folder = tmp_path / "inbox" / str(QUARTER) / "benchmark"
    folder.mkdir(parents=True)
    population_file(folder)
    run = run_in(tmp_path, form=FORM)
    with pytest.raises(MissingInput, match="either loan_histories or cohorts"):
        benchmark.search(run)

    cohorts_file(folder, table_3_cohorts())
    study = benchmark.search(run)
    assert study.details["states"] == "AR LA MS OK" and benchmark.search(run).number == study.number
    assert computed_lineage(run.store, study) == [study] and recomputed_differences(run.store, study) == []

    benchmark.report(run, study)
    (mail,) = tmp_path.rglob("benchmark-*.eml")
    assert "not exceeded" in mail.read_text() and 'filename="benchmark.html"' in mail.read_text()
