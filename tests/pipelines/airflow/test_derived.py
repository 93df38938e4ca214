import numpy as np
import pandas as pd

from pipelines import api
from pipelines.airflow.demo import REVIEWER
from pipelines.airflow.runner import DagRunner
from pipelines.core.quarter import Quarter
from pipelines.process.standing import StandingApproval, give_standing_approval
from pipelines.process.status import quarter_status

FLOWS = ["prepaid_principal", "defaulted_principal", "credit_loss"]


def test_fhfas_real_loans_go_from_their_zips_through_the_dags_to_an_approved_class(
    tmp_path, store, shared_data
):
    loans, market = sorted(shared_data.glob("loans/AMA_PUDB_Export*")), shared_data / "market"
    approval = StandingApproval("demo", "a test", backfills_only=False)
    with DagRunner(tmp_path, store.home, tmp_path / "airflow.log", REVIEWER) as airflow:
        api.import_loans("2010Q4", loans, market, store.home / "inbox", enterprise="FHLM")
        give_standing_approval(store, Quarter(2009, 4), Quarter(2010, 4), approval)
        quarters = {"aoltv_table": "2009Q4", "house_price_index": "2010Q3"}
        runs = [
            airflow.run(dag, quarter=quarters.get(dag, "2010Q4"))
            for dag in (*quarters, "average_loan_size", "interest_rates", "rbc_report")
        ]
        [form] = runs[-1].started
        airflow.run("stress_test", **form).require_success()

    states = {(task.startswith("FNM."), state) for run in runs for task, state in run.states.items()}
    assert states == {(True, "skipped"), (False, "success")}
    assert quarter_status(store, Quarter(2010, 4))["FHLM capital"] == "approved"
    tested, alone = api.stored_test(store.home, "2010Q4", "FHLM"), api.portfolio("2010Q4", loans, market)
    np.testing.assert_allclose(
        tested.performance.groupby("scenario")[FLOWS].sum(), alone.losses[FLOWS], rtol=1e-12
    )
    assert pd.read_csv(store.home / "public/aoltv/2009Q4/aoltv.csv")["upb_share"].all()
