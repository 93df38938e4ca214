import re
from html import unescape

from markdown_it import MarkdownIt

from pipelines.airflow.review_form import review_form
from pipelines.core.grid import Grid
from pipelines.process.review_sheet import ReviewSheet


def test_changes_are_a_table_whose_cells_stay_text():
    rows = [["Account a_b_c | <b>d</b>", "$1.5 billion", "-6.9%"], ["*Loans*", "", "+3.1%"]]
    grid = Grid("Largest changes", ["", "Now", "Change"], rows, numbers_from=1)
    form = review_form(ReviewSheet("Title", ["Summary."], ["An anomaly"], changes=[grid]))
    page = MarkdownIt().enable("table").render(form)
    assert [unescape(cell) for cell in re.findall(r"<td[^>]*>([^<]*)</td>", page)] == [*rows[0], *rows[1]]
    assert page.count('<td style="text-align:right">') == 4
