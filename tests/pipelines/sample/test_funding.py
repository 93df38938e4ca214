import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.sample import funding
from pipelines.sample.filer import Filer
from pipelines.sample.history import History, Market
from pipelines.sample.profiles import FULL
from stress.scenario import INPUT_SERIES


def test_a_note_steps_only_while_it_has_a_step_left():
    quarter = Quarter(2026, 4)
    # Rates have just jumped, so no old note has been called.
    rates = pd.DataFrame(0.02, pd.period_range("2010-01", "2026-12", freq="M"), list(INPUT_SERIES))
    rates.iloc[-1] = 0.06
    hpi = pd.DataFrame({"place": ["USA"], "period": ["2026Q3"], "index": [100.0]})
    filer = Filer(quarter, "FNM", FULL, 1, History(Market(rates, hpi), quarter))
    debt = funding.long_term_debt(filer)
    notes = debt[debt["instrument_id"].str.startswith("STEP")]
    scheduled = notes["instrument_id"].isin(
        funding.debt_schedules(filer, debt)["step_coupons"]["instrument_id"]
    )

    assert set(scheduled) == {True, False}
    assert notes["interest_type"].tolist() == scheduled.map({True: "step", False: "fixed"}).tolist()
