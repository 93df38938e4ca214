import io
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.chart import BarChart

from pipelines.core.errors import InputRefused
from pipelines.core.readers.reader import read_rows, read_table
from pipelines.filings.loan_size.tables import LOANS
from pipelines.filings.tape.tables import LOAN_TAPE
from tests.pipelines.core.readers.forms import BONDS, CASES, places, read, refusal, workbook, write

# The same sheet as other libraries write it.
DIALECTS = {
    "plain": lambda xml: xml,
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "reference last": lambda xml: re.sub(r'<c (r="\w+")([^>/]*)', r"<c\2 \1", xml),
    "indented": lambda xml: re.sub(r"<(c|v|f|row)\b", r"\n  <\1", xml),
    "no references": lambda xml: re.sub(r' r="[A-C]\d"', "", xml),
}


def xlsx(cells, dialect="plain", header="rate", style="General"):
    book = openpyxl.Workbook()
    book.active.append(["bond_id", "balance", header])
    book.active.append(["A", 5])
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].number_format = style
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            target.writestr(name, DIALECTS[dialect](xml) if "worksheets/" in name else xml)
    return changed.getvalue()


def ods(cell, generator="odfpy"):
    def text(word):
        return f'<table:table-cell office:value-type="string"><text:p>{word}</text:p></table:table-cell>'

    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    rows = [text("bond_id") + text("balance") + text("rate"), text("A") + text("5") + cell]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="bonds">'
        f"{body}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
        archive.writestr("meta.xml", f"<meta:generator>{generator}</meta:generator>")
    return packed.getvalue()


@pytest.mark.parametrize("dialect", DIALECTS)
def test_errors_formulas_and_the_cell_limit_are_seen_however_the_xml_is_written(dialect, tmp_path):
    assert read(tmp_path, xlsx({"C2": 0.065}, dialect))["rate"].tolist() == [0.065]
    for cell, shown in (("#DIV/0!", "#DIV/0!"), ("=1/4", "#FORMULA-NEVER-CALCULATED")):
        [fault] = refusal(tmp_path, xlsx({"C2": cell}, dialect)).faults
        assert (fault.line, fault.field, fault.value) == (2, "rate", shown)
    assert "limit of 50,000,000 cells" in str(refusal(tmp_path, xlsx({"XFD1000000": 1}, dialect)))


@pytest.mark.parametrize("dialect", ["plain", "indented"])
def test_a_cell_is_seen_for_what_it_is_when_others_follow_it(dialect, tmp_path):
    content = xlsx({"B2": 0.5, "C2": "#REF!", "D2": "=1/4", "E2": "x"}, dialect, style="0%")
    cells = list(read_rows(write(tmp_path, content)))[1].cells
    assert cells == ["A", "50%", "#REF!", "#FORMULA-NEVER-CALCULATED", "x"]
    stray = xlsx({"XFC1000000": 1, "XFD1000000": None}, dialect, style="0.0")
    assert "limit of 50,000,000 cells" in str(refusal(tmp_path, stray))


def test_a_last_row_of_formulas_never_calculated_is_not_lost(tmp_path):
    assert (3, "balance") in places(refusal(tmp_path, xlsx({"A3": '="B"', "B3": "=B2"})))


def test_formatting_far_away_is_no_content(tmp_path):
    assert len(read(tmp_path, xlsx({"XFD1000000": None}, style="0.0"))) == 1


@pytest.mark.parametrize("style", ["0%", "0.00%", "0.000%;[Red]-0.000%"])
def test_a_cell_formatted_as_percent_states_its_unit(style, tmp_path):
    content = xlsx({"C2": 0.065, "B2": 5}, header="Rate (%)", style=style)
    for words in ([], ["percent"]):
        frame = read(tmp_path, content, BONDS, *words)
        assert (frame["rate"][0], frame["balance"][0]) == (0.065, 5)
    assert list(read_rows(write(tmp_path, content)))[1].cells == ["A", "500%", "6.5%"]


def test_a_percent_sign_that_is_only_printed_does_not_scale(tmp_path):
    assert list(read_rows(write(tmp_path, xlsx({"C2": 6.5}, style='0.0"%"'))))[1].cells[2] == "6.5"


def test_an_ods_sheet_shows_its_errors_percentages_and_extent(tmp_path):
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    content = ods(f"<table:table-cell {error}><text:p>#DIV/0!</text:p></table:table-cell>")
    assert refusal(tmp_path, content).faults[0].value == "#DIV/0!"
    percent = '<table:table-cell office:value-type="percentage" office:value="0.065"'
    assert list(read_rows(write(tmp_path, ods(percent + "/>"))))[1].cells[2] == "6.5%"
    with pytest.raises(InputRefused, match="limit of 50,000,000 cells"):
        read(tmp_path, ods(percent + ' table:number-columns-repeated="90000000"/>'))


NEVER = "#FORMULA-NEVER-CALCULATED"


def last_column(folder, content):
    return [row.cells[-1] for row in read_rows(write(folder, content))][1:]


def by_xlsxwriter(*formulas, mode="auto"):
    with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["bond_id", "balance", "rate"])
        for row, (formula, result) in enumerate(formulas, 1):
            sheet.write_row(row, 0, [f"B{row}", 5])
            sheet.write_formula(row, 2, formula, None, result)
    return saved.getvalue()


def test_the_zero_that_xlsxwriter_stores_for_a_formula_is_refused(tmp_path):
    with pytest.raises(InputRefused, match=r"field loan_coverage.*never calculated: open the workbook"):
        read_table(CASES / "xlsx-formula-as-zero" / "tape.xlsx", LOAN_TAPE)
    for mode in ("auto", "manual"):
        content = by_xlsxwriter(("=1/4", 0), ("=NA()", 0), mode=mode)
        assert last_column(tmp_path, content) == [NEVER, "#N/A"]


def test_a_zero_that_was_calculated_is_read(tmp_path):
    assert last_column(tmp_path, by_xlsxwriter(("=1-1", 0), ("=1/4", 0.25))) == ["0", "0.25"]
    with (
        zipfile.ZipFile(io.BytesIO(by_xlsxwriter(("=1-1", 0)))) as source,
        zipfile.ZipFile(as_excel_saves := io.BytesIO(), "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert last_column(tmp_path, as_excel_saves.getvalue()) == ["0"]


def test_a_formula_never_calculated_is_refused_where_any_text_would_pass(tmp_path):
    content = workbook(loans=[LOANS.names, ["1", "FNM", "20030425", "=X1", 100, "20030514"]])
    assert places(refusal(tmp_path, content, LOANS)) == [(2, "state")]


@pytest.mark.parametrize(
    ("stored", "generator", "cell"),
    [
        ("", "odfpy", NEVER),
        ('office:value-type="float" office:value="0"', "odfpy", NEVER),
        ('office:value-type="float" office:value="0.25"', "odfpy", "0.25"),
        ('office:value-type="float" office:value="0"', "LibreOffice/7.4", "0"),
    ],
)
def test_a_formula_in_ods(stored, generator, cell, tmp_path):
    content = ods(f'<table:table-cell table:formula="of:=[.B2]/20" {stored}/>', generator)
    assert last_column(tmp_path, content) == [cell]


def test_an_xls_sheet_shows_its_formulas_errors_and_percentages(tmp_path):
    """xlwt wrote the file: =1/4, =NA(), #DIV/0!, and 0.065 as percent. It stores empty text for a formula."""
    content = Path(__file__).with_name("formulas.xls").read_bytes()
    assert last_column(tmp_path, content) == [NEVER, "#N/A", "#DIV/0!", "6.5%"]
    no_text = bytes.fromhex("030000000000ffff")
    assert last_column(tmp_path, content.replace(no_text, bytes(8)))[:2] == [NEVER, "#N/A"]


def test_a_zero_that_libreoffice_calculated_in_xls_is_read(tmp_path):
    content = Path(__file__).with_name("bonds.xls").read_bytes()
    sum_as_stored = bytes.fromhex("0f000000000000") + bytes.fromhex("5e9340")
    assert content.count(sum_as_stored) == 1
    rows = list(read_rows(write(tmp_path, content.replace(sum_as_stored, b"\x0f" + bytes(9)))))
    assert rows[-1].cells[2] == "0"


def xlsb(calculation=b""):
    """Formulon wrote the file, and did not calculate it: =1/4, =NA(), =1/0, 0.065 as percent, and =1-1."""
    end = b"\x84\x01\0"
    with (
        zipfile.ZipFile(Path(__file__).with_name("formulas.xlsb")) as source,
        zipfile.ZipFile(changed := io.BytesIO(), "w") as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            target.writestr(
                name, content.replace(end, calculation + end) if name == "xl/workbook.bin" else content
            )
    return changed.getvalue()


@pytest.mark.parametrize(
    ("build", "is_asked_for", "cell"), [(0, 0, NEVER), (191029, 1, NEVER), (191029, 0, "0")]
)
def test_a_zero_in_xlsb_is_read_only_if_a_spreadsheet_calculated_it(build, is_asked_for, cell, tmp_path):
    calculation = b"\x9d\x01\x1a" + struct.pack("<IIIdIH", build, 1, 100, 0.001, 1, 0x6A | is_asked_for)

    assert last_column(tmp_path, xlsb()) == [NEVER, "#N/A", NEVER, "6.5%", NEVER]
    assert last_column(tmp_path, xlsb(calculation)) == [cell, "#N/A", cell, "6.5%", cell]


def test_an_xlsb_sheet_shows_its_errors_and_percentages_in_short_records(tmp_path):
    """SheetJS wrote the file. It leaves out a cell's column where that is the next."""
    assert last_column(tmp_path, Path(__file__).with_name("errors.xlsb").read_bytes()) == [
        "0",
        "6.5%",
        "#DIV/0!",
    ]


def test_a_sheet_that_is_a_chart_is_no_table(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(xlsx({})))
    book.create_chartsheet("bonds").add_chart(BarChart())
    book.save(saved := io.BytesIO())

    assert read(tmp_path, saved.getvalue())["bond_id"].tolist() == ["A"]


def test_sums_never_calculated_do_not_make_a_record_of_the_totals_row(tmp_path):
    rows = [["bond_id", "balance", "term"], ["A", 5, 12], ["Total", "=SUM(B2:B2)", "=SUM(C2:C2)"]]
    assert len(read(tmp_path, workbook(bonds=rows))) == 1
