import io
import re
import zipfile

import openpyxl
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.reader import read_rows
from tests.pipelines.core.readers.forms import BONDS, places, read, refusal, write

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


def ods(cell):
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
