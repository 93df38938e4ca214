import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.core.readers import plain_numbers
from pipelines.core.readers.values import parse_number

PIECES = ["1", "0", "25", "234", ",", ".", "$", "-", "+", " ", "e1", "inf", "x"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join), st.sampled_from(".,"))
def test_the_short_cut_accepts_nothing_that_the_rules_read_otherwise(text, mark):
    floats = plain_numbers.text_as_floats(pa.array([text]), mark, mark == ".")
    if floats and (column := plain_numbers.floats_as(floats, pa.float64())):
        assert column.to_pylist() == [float(parse_number(text, mark)[0])]


def test_dressed_amounts_take_the_short_cut():
    floats = plain_numbers.text_as_floats(pa.array(["-$1.234,50", None, " 7 "]), ",", False)
    assert list(map(str, plain_numbers.floats_as(floats, pa.decimal64(18, 2)).to_pylist())) == [
        "-1234.50",
        "None",
        "7.00",
    ]
