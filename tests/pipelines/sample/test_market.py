import pandas as pd

from pipelines.market.hpi.published import load_hpi
from pipelines.sample.market import write_market
from stress.scenario import INPUT_SERIES


def written(folder, seed, *last_year):
    folder.mkdir()
    write_market(folder, seed, *last_year)
    return pd.read_csv(folder / "rate_history.csv", index_col="month")


def test_it_covers_every_series_and_place_with_ordinary_spreads(tmp_path):
    rates = written(tmp_path / "market", 1)

    assert list(rates) == list(INPUT_SERIES) and (rates.index[0], rates.index[-1]) == ("1975-01", "2024-12")
    assert ((rates > 0) & (rates < 20)).all(axis=None)
    assert ((rates["cmt_10y"] < rates["agency_10y"]) & (rates["cmt_10y"] < rates["mortgage_30y"])).all()
    assert load_hpi([tmp_path / "market"]).groupby("place").size().tolist() == [200] * 10


def test_a_longer_market_begins_with_the_shorter_one(tmp_path):
    rates = {year: written(tmp_path / str(year), 1, year) for year in (2003, 2026, 2040)}

    for shorter, longer in ((2003, 2026), (2026, 2040)):
        assert rates[longer].iloc[: len(rates[shorter])].equals(rates[shorter])
        early, late = (load_hpi([tmp_path / str(year)]) for year in (shorter, longer))
        assert len(early.merge(late)) == len(early) < len(late)
    assert rates[2040].index[-1] == "2040-12" and rates[2040].loc["2025-01":, "cmt_10y"].std() > 0.1


def test_the_seed_alone_decides_the_path(tmp_path):
    first, again, other = (written(tmp_path / name, seed) for name, seed in (("a", 1), ("b", 1), ("c", 2)))

    assert first.equals(again) and not first.equals(other)
