"""A header means what it says, however an analyst has rearranged the columns under it."""

import io
import random
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from python_calamine import CalamineWorkbook

from pipelines.core.errors import InputRefused
from pipelines.core.readers.batches import FaultLog
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.reader import DEFAULT_OPTIONS
from pipelines.filings.public_loans.fields import ASSUMED_IF_ABSENT, NEEDED, RECORD
from pipelines.filings.public_loans.layouts import identify
from pipelines.filings.public_loans.publishers import COLUMNS, LAYOUTS, PUBLIC_USE
from pipelines.filings.public_loans.records import kept_records

CASES = Path(__file__).with_name("cases")
CODES = {
    "amount": 200000, "rate_orig": 6.5, "term": 360, "ltv": 90, "cltv": 95, "dti": 35, "coverage": 25,
    "state": "OH", "occupancy": "I", "rate_type": "FRM", "interest_only": "Y", "purpose": "C", "channel": "R",
    "first_time_buyer": "N", "penalty": "N", "rate": 5.5, "remaining": 348, "status": 2, "modified": "P",
    "zero_balance_code": "03", "insurance_cancelled": "M", "insurance_ended": 7, "seller": "A bank",
    "guarantee": 0,
}  # fmt: skip
DATED = (
    "originated", "first_payment", "acquired", "period", "maturity", "original_maturity", "amortizes_from",
    "last_paid", "disposed", "zero_balance_date",
)  # fmt: skip


def columns_of(layout):
    """Two records, in which no two columns that are read could be mistaken for each other."""
    form = {"Freddie Mac": "{}03", "Fannie Mae": "03{}", "FHFA": "{}"}[layout.publisher.name]
    stem = "F06Q1000000" if layout.publisher.name == "Freddie Mac" else "10000000000"
    cells = {key: 1000 + place for key, place in layout.positions.items()} | CODES
    cells |= {key: form.format(2001 + at) for at, key in enumerate(DATED)}
    return {key: [stem + n if key == "loan_id" else str(cells[key]) for n in "12"] for key in layout.columns}


def read(path):
    """Each field's values, and what was said of the file."""
    with collected_notices() as notices:
        file, log = identify(path, DEFAULT_OPTIONS), FaultLog()
        rows = pa.concat_tables(kept_records(file, RECORD, (), log))
    log.enforce()
    fields = [name for name in RECORD.names if name in rows.column_names and name != "last_figure"]
    return rows.select(fields).to_pydict(), " ".join(map(str, notices))


def saved(folder, header, columns):
    pd.DataFrame(list(zip(*columns, strict=True))).to_csv(folder / "a.csv", header=header, index=False)
    return folder / "a.csv"


@pytest.mark.parametrize("layout", [*LAYOUTS, PUBLIC_USE], ids=lambda layout: layout.name)
def test_any_rearrangement_gives_the_same_values_or_names_the_column(tmp_path, layout):
    chance, columns = random.Random(layout.name), columns_of(layout)
    header = [layout.name_of(key) for key in columns] if layout is PUBLIC_USE else False
    expected, _ = read(saved(tmp_path, header, columns.values()))
    outcomes = set()
    for _ in range(16):
        style = chance.choice([str, str.upper, lambda name: name.lower().replace(" ", "_")])
        names = {key: style(chance.choice(layout.columns[key])) for key in columns}
        lost = chance.sample(list(columns), chance.choice([0, 0, 1, 2, 3]))
        names |= {key: f"my {key[::-1]}" for key in lost[1::2]}
        table = [(names[key], cells) for key, cells in columns.items() if key not in lost[::2]]
        for _ in range(chance.choice([0, 1, 50])):
            table.insert(chance.randrange(len(table)), table.pop(chance.randrange(len(table))))
        for added in chance.sample([("note", "xy"), ("weight", "80"), ("", "01"), ("index", "45")], 2):
            if chance.random() < 0.5:
                table.insert(chance.randint(0, len(table)), added)
        try:
            found, said = read(saved(tmp_path, *map(list, zip(*table, strict=True))))
        except InputRefused as refusal:
            spellings = [name for key in lost for each in COLUMNS.values() for name in each.get(key, ())]
            assert any(repr(name) in str(refusal) for name in spellings), (lost, refusal)
            outcomes.add("refused")
            continue
        for key in (key for key in expected if found[key] != expected[key]):
            # The last columns of the latest release cannot be missed, for earlier releases lack them.
            late = (
                key in ("insurance_ended", "insurance_cancelled") and layout.publisher.name == "Freddie Mac"
            )
            assert key in lost and key not in NEEDED and found[key] == [None, None], (key, lost, said)
            assert late or layout is PUBLIC_USE or layout.name_of(key) in said, (key, said)
            # What may be renamed unrefused only describes a loan, or is asked for once a loan needs it.
            assert late or layout is PUBLIC_USE or key in lost[::2] or key not in ASSUMED_IF_ABSENT, key
        outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("part", "workbook", "sheet"),
    [("fannie_combined", "fannie", 0), ("freddie_loans", "freddie", 0), ("freddie_months", "freddie", 1)],
)
def test_the_names_and_places_are_those_of_the_publishers_sheets(shared_data, part, workbook, sheet):
    (path,) = (shared_data / "loans").glob(f"{workbook}*layout.xlsx")
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(sheet).to_python()
    published = [" ".join(row[1].split()) for row in rows if isinstance(row[0], float)]

    assert [names[0] for names in COLUMNS[part].values()][: len(published)] == published


@pytest.fixture(scope="module")
def fannie():
    """The publisher's 108 names over two records, and what is read from them."""
    path = CASES / "fannie-column-dropped" / "control.csv"
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    return frame[frame["Zero Balance Code"] != ""].head(3)


def numbered(frame, form, first):
    return frame.set_axis([form.format(first + at) for at in range(frame.shape[1])], axis="columns")


def redated(frame, form):
    dates = frame.filter(regex="Date$|Reporting Period")
    return frame.assign(**dates.apply(lambda cells: pd.to_datetime(cells, format="%m%Y").dt.strftime(form)))


def text(frame, names):
    return ",".join(names) + "\n" + frame.to_csv(header=False, index=False)


@pytest.mark.parametrize(
    ("save", "words"),
    [
        (lambda f: f.to_csv(), ""),
        (lambda f: f.reset_index().to_csv(), ""),
        (lambda f: f.to_csv(index_label=False), ""),  # R's write.table has no name over its row names
        (lambda f: f.replace("", "NA").to_csv(), ""),
        (lambda f: f.rename(columns=lambda name: name.replace(" ", "\n")).to_csv(), ""),
        (lambda f: redated(f, "%Y-%m-%d 00:00:00+00:00").to_csv(), ""),
        (lambda f: redated(f, "%Y%m%d").to_csv(), ""),
        (lambda f: redated(f, "%d%b%Y").to_csv(), ""),
        (lambda f: redated(f, "%m%Y,0").to_csv(sep=";"), ""),
        (lambda f: numbered(f, "{}", 0).to_csv(), ""),
        (lambda f: numbered(f, "V{}", 1).to_csv(index_label=False), ""),
        (lambda f: numbered(f, "{}", 0).drop(columns=["0", "40"]).to_csv(index=False), ""),
        (lambda f: numbered(f, "X{}", 1).drop(columns="X41").iloc[:, ::-1].to_csv(), ""),
        (lambda f: numbered(f, "{}", 0).rename(columns={"19": "ltv"}).drop(columns="6").to_csv(), ""),
        (lambda f: numbered(f, "my {}a", 0).to_csv(index=False), "'my 19a' for Original Loan to Value"),
        (lambda f: f.rename(columns={"Original UPB": "size"}).to_csv(), "'size' for Original UPB"),
        (lambda f: text(f, [*f, "Interest Bearing UPB"]), "109 names and the rows have 108"),
        (lambda f: text(f, f.columns[1:]), "before 'Loan Identifier'"),
        (lambda f: text(f.iloc[:, 1:], f.columns), "'Reference Pool ID' is taken to be absent"),
        (lambda f: text(f, f.columns.drop("Loan Payment History")), "before 'Modification Flag'"),
        (
            lambda f: text(f.drop(columns="Loan Payment History"), f),
            "'Loan Payment History' is taken to be absent",
        ),
    ],
)
def test_as_data_frames_save_it(tmp_path, fannie, save, words):
    fannie.to_csv(tmp_path / "plain.csv", header=False, index=False)
    (tmp_path / "a.csv").write_text(save(fannie))
    found, said = read(tmp_path / "a.csv")

    assert found == read(tmp_path / "plain.csv")[0] and found["zero_balance_code"][0] == 1
    assert words in said and bool(words) == bool(said)


@pytest.mark.parametrize(
    ("save", "words"),
    [
        (lambda f: f.drop(columns="Zero Balance Code").to_csv(), "'Zero Balance Code'.*import-08"),
        (lambda f: numbered(f, "V{}", 1).drop(columns="V20").to_csv(), "'Original Loan to Value.*import-08"),
        (
            lambda f: f.drop(columns="Channel").rename(columns={"Original UPB": "size"}).to_csv(),
            "'Original UPB'.*not read: 'size'",
        ),
        (lambda f: pd.read_csv(io.StringIO(f.to_csv(header=False))).to_csv(index=False), "header=None"),
        (lambda f: f.rename(columns={"Original UPB": "orig_upb ($000)"}).to_csv(), "000.*gives a unit"),
        (lambda f: f.rename(columns={"Mortgage Margin": "m"}).iloc[:, ::-1].to_csv(), "Mortgage Margin.*'m'"),
        (lambda f: f.head(0).to_csv(), "a header or title but no rows"),
        (lambda f: f.assign(OLTV=35).to_csv(), r"\(LTV\)' and 'OLTV' both give this field"),
        (lambda f: f.assign(**{"Origination Date": "x"}).to_csv(), "Origination Date, value 'x'.*import-07"),
        (
            lambda f: text(f.drop(columns="Foreclosure Costs"), f),
            "108 names and the rows have 107.*import-07",
        ),
    ],
)
def test_what_cannot_be_placed_is_refused(tmp_path, fannie, save, words):
    (tmp_path / "a.csv").write_text(save(fannie))

    with pytest.raises(InputRefused, match=words):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_names_count_in_a_workbook_and_in_parquet(tmp_path, fannie, form):
    turned = fannie.iloc[:, ::-1]
    (turned.to_excel if form == "xlsx" else turned.to_parquet)(tmp_path / f"a.{form}")

    assert read(tmp_path / f"a.{form}") == read(saved(tmp_path, False, fannie.T.to_numpy()))


@pytest.mark.parametrize("divided", ["ltv", "mi_pct", "cltv"])
def test_each_named_ratio_shows_its_own_unit(tmp_path, divided):
    loans = pd.read_csv(CASES / "freddie-column-dropped" / "orig.csv")
    loans[divided] /= 100
    loans.rename(columns={"mi_pct": "MI_%"} if divided == "ltv" else {}).to_csv(tmp_path / "a.csv")
    found, _ = read(tmp_path / "a.csv")

    assert [found[name][1] for name in ("ltv", "coverage", "cltv")] == [0.9, 0.25, 0.9]


def test_added_columns_may_make_a_file_as_wide_as_a_later_release(tmp_path):
    plain = CASES / "freddie-column-dropped" / "control.csv"
    pd.read_csv(plain, dtype=str).assign(default=0, year=2006, pd=0.1).to_csv(tmp_path / "a.csv", index=False)
    found, said = read(tmp_path / "a.csv")

    assert found == read(plain)[0] and "'default', 'year', 'pd'" in said


def test_a_formula_among_the_codes_is_not_blamed_on_the_header(tmp_path, fannie):
    fannie.assign(**{"Property State": '="OH"'}).to_excel(tmp_path / "a.xlsx", engine="xlsxwriter")

    with pytest.raises(InputRefused, match=r"Property State.*recalculate it"):
        read(tmp_path / "a.xlsx")


def test_loans_that_were_joined_to_their_months(tmp_path):
    loans, months = (
        pd.read_csv(CASES / "freddie-saved-by-r" / name, dtype=str) for name in ("orig.csv", "monthly.csv")
    )
    months.groupby("id_loan").tail(1).merge(loans).to_csv(tmp_path / "a.csv")
    found, _ = read(tmp_path / "a.csv")

    assert found["ltv"][:2] == [0.75, 0.95] and found["rate"][:2] == [0.05625, 0.065]
