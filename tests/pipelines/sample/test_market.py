import pandas as pd

from pipelines.market.hpi.published import load_hpi
from pipelines.sample.market import write_market
from stress.scenario import INPUT_SERIES


def written(folder, seed):
    folder.mkdir()
    write_market(folder, seed)
    return pd.read_csv(folder / "rate_history.csv", index_col="month")


def test_it_covers_every_series_and_place_with_ordinary_spreads(tmp_path):
    rates = written(tmp_path / "market", 1)

    assert list(rates) == list(INPUT_SERIES) and (rates.index[0], rates.index[-1]) == ("1975-01", "2024-12")
    assert ((rates > 0) & (rates < 20)).all(axis=None)
    assert ((rates["cmt_10y"] < rates["agency_10y"]) & (rates["cmt_10y"] < rates["mortgage_30y"])).all()
    assert load_hpi([tmp_path / "market"]).groupby("place").size().tolist() == [200] * 10


def test_the_seed_alone_decides_the_path(tmp_path):
    first, again, other = (written(tmp_path / name, seed) for name, seed in (("a", 1), ("b", 1), ("c", 2)))

    assert first.equals(again) and not first.equals(other)
