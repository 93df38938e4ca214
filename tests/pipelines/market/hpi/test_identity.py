import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.market.hpi.published import load_hpi

RIGHT = "USA,2002,4,268\nUSA,2003,1,272\nUSA,2003,2,276\n"
ROWS = "USA,2002,4,150\nUSA,2003,1,153\n"
DATED = "2002-10-01,150\n2003-01-01,153\n"
MASTER = "hpi_type,hpi_flavor,frequency,level,place_name,place_id,yr,period,index_nsa,index_sa\n"
NATION = "USA or Census Division,United States,USA"


def labelled(rows, before="", after=""):
    return "".join(f"{before}{row}{after}\n" for row in rows.splitlines())


OTHERS = [
    (
        "division,year,qtr,index_po_not_seasonally_adjusted,index_po_seasonally_adjusted\n"
        + labelled(ROWS, after=",151"),
        "purchase-only",
    ),
    ("division,year,qtr,index_exp\n" + ROWS, "expanded-data"),
    ("division,yr,qtr,index_nsa,index_sa\n" + labelled(ROWS, after=",151"), "expanded-data"),
    ("Purchase-Only Index (not the all-transactions one)\n" + ROWS, "purchase-only"),
    ("Expanded-Data House Price Index by quarter\n\nplace,year,quarter,index\n" + ROWS, "expanded-data"),
    ("Expanded-Data Indexes (with county recorder data)\n" + ROWS, "expanded-data"),
    ("House Price Index adjusted for inflation\n" + ROWS, "inflation"),
    ("All-transactions index in constant 2000 dollars\n" + ROWS, "inflation"),
    ("place,year,qtr,index_real\n" + ROWS, "inflation"),
    (ROWS + "Source: FHFA purchase-only index\n", "purchase-only"),
    ("USA,1991,1,100.00\nUSA,1991,2,100.5\n", "purchase-only"),
    ("place,year,qtr,index,series\n" + labelled(ROWS, after=",Distress-Free"), "distress-free"),
    ("place,year,qtr,index_sa\n" + ROWS, "seasonally adjusted"),
    (MASTER + f"traditional,purchase-only,quarterly,{NATION},2003,1,153,154\n", "purchase-only"),
    (MASTER + f"experimental,all-transactions,quarterly,{NATION},2003,1,153,\n", "'experimental'"),
    ('"Exampleton, TX",10180,2002,4,150,(1.2)\n"Exampleton, TX",10180,2003,1,153,(1.2)\n', "metropolitan"),
    ("Index for metropolitan areas\n" + ROWS, "metropolitan"),
    ("cbsa,metro_name,yr,qtr,index_nsa\n10180,Exampleton,2003,1,153\n", "metropolitan"),
    ("Three-Digit ZIP Code,Year,Quarter,Index (NSA)\n010,2003,1,153\n", "local"),
    ("area,date,index\n" + labelled(DATED, "Exampleton,"), "local"),
    ("All-Transactions House Price Index for Texas\ndate,index\n" + DATED, "Texas"),
    ('"All-Transactions House Price Index for Exampleton, TX (MSA)"\ndate,hpi\n' + DATED, "metropolitan"),
    ("S&P/Case-Shiller U.S. National Home Price Index\ndate,index\n" + DATED, "Case-Shiller"),
    ("observation_date,HPIPONM226S\n" + DATED, "purchase-only"),
    ("observation_date,CSUSHPINSA\n" + DATED, "Case-Shiller"),
    ("observation_date,TXSTHPI\n" + DATED, "one state"),
    ("observation_date,ATNHPIUS10180Q\n" + DATED, "metropolitan"),
]


def save(folder, content, name="a.csv"):
    (folder / name).write_text(content)
    return folder / name


@pytest.mark.parametrize(("content", "kind"), OTHERS)
def test_another_index_is_refused_alone_and_passed_over_beside_the_right_one(content, kind, tmp_path, caplog):
    with pytest.raises(InputRefused, match=f"this is [^,]*{kind}"):
        load_hpi([save(tmp_path, content)], Quarter(2003, 1))
    save(tmp_path, RIGHT, "b.csv")
    assert load_hpi([tmp_path], Quarter(2003, 1))["index"].tolist() == [268, 272]
    assert "[401-05]" in caplog.text


def test_the_name_decides_only_where_the_content_is_silent(tmp_path):
    with pytest.raises(InputRefused, match="expanded-data"):
        load_hpi([save(tmp_path, ROWS, "HPI_EXP_us_and_census.txt")])
    assert len(load_hpi([save(tmp_path, "All-transactions index\n" + RIGHT, "hpi_po.csv")])) == 3


@pytest.mark.parametrize(
    "content",
    [
        MASTER
        + f"traditional,purchase-only,monthly,{NATION},2003,5,141,142\n"
        + 'traditional,all-transactions,quarterly,MSA,"Exampleton, TX",10180,2003,1,99,\n'
        + "non-metro,all-transactions,quarterly,State,Texas,TX,2003,1,98,\n"
        + f"traditional,expanded-data,quarterly,{NATION},2003,1,143,144\n"
        + labelled(
            RIGHT, "traditional,all-transactions,quarterly,USA or Census Division,United States,", ","
        ),
        "All-transactions index: adds appraisals to the purchase-only data\n" + RIGHT,
        "U.S. house price index by quarter (not seasonally adjusted)\nplace,year,quarter,index\n" + RIGHT,
        "year,qtr,index_po,index_at\n2002,4,150,268\n2003,1,153,272\n2003,2,155,276\n",
        "place,yr,qtr,index_nsa,index_sa,Warning\n" + RIGHT,
        "USA,2002,3,.,* fewer than 15000 transactions\n" + RIGHT,
        "House price index by quarter\n" + RIGHT,
        "House price index (not adjusted for inflation)\n" + RIGHT,
        "place,year,quarter,index\n" + RIGHT + "Source: the house price index, by place, year and quarter\n",
        RIGHT + "USA,2003,3,- (not yet published)\n",
    ],
)
def test_the_all_transactions_rows_are_found(content, tmp_path):
    assert load_hpi([save(tmp_path, content)])["index"].tolist() == [268, 272, 276]


@pytest.mark.parametrize("command", [("national-hpi", "2003Q2"), ("market",)])
def test_commands_judge_the_index(command, rbc, tmp_path):
    file = save(tmp_path, RIGHT.replace("272", "327"))
    done = rbc(*command, "--market", file, "--out", tmp_path / "out")
    assert (done.code, "[401-02]" in done.err) == (0, True)
