import gzip

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.quarter import Quarter
from pipelines.market.hpi.model_ready import national_levels
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.releases import read_releases

FHFA = "USA,2002,4,900.5\nUSA,2003,1,952.25\nUSA,2003,2,1004\n"


@pytest.fixture
def save(tmp_path):
    def write(content, name="hpi.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "content",
    [
        FHFA,
        "All-transactions index\n\n" + FHFA.replace(",", "\t"),
        FHFA.replace(",", ";").replace(".", ",").encode("utf-16"),
        FHFA.replace(",2003,1,", ',"2,003",1.0,'),
        gzip.compress(FHFA.encode(), mtime=0),
        "Place,Year,Qtr,Index\n" + FHFA.replace("1004", '"1,004.00"') + "TX,2003,1,7\nTX,2003,2,.\n",
        "index,period,place\n1004,2Q03,United States\n952.25,2003Q1,USA\n900.5,2002-12-31,US\n",
        "observation_date,USSTHPI\n10/1/2002,900.5\n1/1/2003,952.25\n4/1/2003,1004\n",
        "Series ID: USSTHPI\nUnits: Index\n\nDATE  VALUE\n"
        "2002-10-01  900.5\n2003-01-01  952.25\n2003-04-01  1004\n",
    ],
)
def test_every_layout_gives_the_same_index(content, save):
    assert load_hpi([save(content)]).to_dict("list") == {
        "place": ["USA"] * 3,
        "period": ["2002Q4", "2003Q1", "2003Q2"],
        "index": [900.5, 952.25, 1004],
    }


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("USA,2003,3,abc", "line 4, field index, value 'abc': not a number"),
        ("USA,2003,3,0", "line 4, field index, value '0': not an index level"),
        ("USA,2003,3,100.4", "line 4, field index, value '100.4'.*more than half"),
        ("USA,2003,5,103", "line 4, field quarter"),
        ("USA,2003,2,103", "line 4.*repeats USA 2003Q2 of line 3"),
        ("ZZ,2003,3,103", "line 4, field place"),
        ("USA,2003,3", "line 4: has 3 fields"),
        ("USA,2003,3,.\nUSA,2003,4,103", "line 5.*hole between 2003Q2 and 2003Q4"),
    ],
)
def test_a_faulty_row_is_refused_by_line(row, message, save):
    with pytest.raises(InputRefused, match=message):
        load_hpi([save(FHFA + row)])


def test_the_quarter_must_be_in_the_file(save):
    with pytest.raises(InputRefused, match="ends in 2003Q2, and 2003Q3 is needed"):
        load_hpi([save(FHFA)], Quarter(2003, 3))
    with pytest.raises(InputRefused, match="starts in 2002Q4"):
        load_hpi([save(FHFA)], Quarter(2002, 3))
    with pytest.raises(MissingInput, match="no quarterly national"):
        load_hpi([save(FHFA.replace("USA", "TX"))])


def test_releases_are_never_spliced(save, caplog):
    later = save("USA,2002,4,101\nUSA,2003,1,103\nUSA,2003,2,104\nUSA,2003,3,105\n", "later.csv")
    earlier = save(FHFA + "DV_MA,2002,4,90\n", "earlier.csv")
    assert load_hpi([later, earlier], Quarter(2003, 1))["index"].tolist() == [900.5, 952.25, 90]
    assert "later.csv, line 2: this is another release" in caplog.text
    assert load_hpi([later, earlier], Quarter(2003, 3))["index"].tolist() == [101, 103, 104, 105]


def test_the_engine_gets_a_level_for_every_quarter_from_1975():
    frame = pd.DataFrame({"place": "USA", "period": ["1975Q3", "1975Q4"], "index": [60.0, 61.0]})
    assert national_levels(frame).tolist() == [60, 60, 60, 61]


def test_the_publishers_files(shared_data):
    releases = read_releases([shared_data / "market", shared_data / "formats"])
    assert [(release.frame["place"].nunique(), release.frame["period"].max()) for release in releases] == [
        (10, "2024Q3"),
        (51, "2019Q1"),
        (10, "2015Q2"),
        (1, "2025Q2"),
    ]
    index = load_hpi([shared_data / "market"], Quarter(2024, 3)).set_index(["place", "period"])["index"]
    assert (len(index), index["USA", "1980Q1"]) == (10 * 199, 100)


STATES = "NV,2002,4,200\nNV,2003,1,210\nNV,2003,2,190\nWY,2002,4,150\n"


def test_the_states_are_read_only_when_asked_for_and_one_that_stops_short_is_left_out(save):
    files = [save(FHFA), save(STATES, "states.csv")]
    pd.testing.assert_frame_equal(load_hpi(files), load_hpi(files[:1]))
    found = load_hpi(files, Quarter(2003, 1), house_prices="state")
    assert found.groupby("place")["index"].agg(list).to_dict() == {"NV": [200, 210], "USA": [900.5, 952.25]}


@pytest.mark.parametrize(
    ("states", "words"),
    [
        (STATES.replace("NV,2003,1,210\n", ""), "line 2.*the index of NV has a hole"),
        (STATES.replace("210", "21.0"), "line 2.*the index of NV moves by more than half"),
        (STATES.replace("NV,2003,2,190\n", ""), "the states' indexes end in 2003Q1, and 2003Q2 is needed"),
    ],
)
def test_a_damaged_index_of_the_states_is_refused(save, states, words):
    with pytest.raises(InputRefused, match=words):
        load_hpi([save(FHFA), save(states, "states.csv")], Quarter(2003, 2), house_prices="state")
