from datetime import date
from decimal import Decimal

import pytest

from pipelines.core.readers import values

APRIL_25 = "20030425|2003-04-25|2003/4/25|4/25/2003|25/04/2003|25.4.2003|4/25/03|37736|37736.5|25-Apr-03"
APRIL_25 += "|25APR2003|April 25, 2003|2003-04-25T13:30:00Z|4/25/2003 1:30 PM"


@pytest.mark.parametrize("text", APRIL_25.split("|"))
def test_dates(text):
    assert values.parse_date(text) == date(2003, 4, 25)


@pytest.mark.parametrize(
    "text", ["20030229", "2003-13-01", "200304", "13/13/2003", "25-Abr-03", "soon", "-37736"]
)
def test_not_dates(text):
    with pytest.raises(ValueError, match="date"):
        values.parse_date(text)


def test_zeros_are_no_date():
    assert values.parse_date("00000000") is None


@pytest.mark.parametrize(
    ("text", "mark", "expected"),
    [
        ("$1,234.50", ".", "1234.5"),
        ("(5.00)", ".", "-5"),
        ("$ (5.00)", ".", "-5"),
        ("-$5", ".", "-5"),
        ("5.00-", ".", "-5"),
        ("\N{MINUS SIGN}5", ".", "-5"),
        ("+.5", ".", "0.5"),
        ("1.5E+03", ".", "1500"),
        ("1.234,50", ",", "1234.5"),
        ("1\N{NO-BREAK SPACE}234,5", ",", "1234.5"),
        ("1'234.50", None, "1234.5"),
        ("0,065", None, "0.065"),
    ],
)
def test_numbers(text, mark, expected):
    assert values.parse_number(text, mark) == (Decimal(expected), False)


@pytest.mark.parametrize(
    "text",
    ["n/a", "NaN", "inf", "12x", "1,23,456", "12 34", "1.2.3", "(-5)", ".", "$", "0x10", "1_000", "10²"],
)
def test_not_numbers(text):
    with pytest.raises(ValueError, match="not a number"):
        values.parse_number(text)


@pytest.mark.parametrize("text", ["CA", "ca", "06", "6", "6.0", "California"])
def test_states(text):
    assert values.parse_state(text) == "CA"


@pytest.mark.parametrize("text", ["03", "XX", "-6", "0.6", "60", "600"])
def test_not_states(text):
    with pytest.raises(ValueError, match="state"):
        values.parse_state(text)


@pytest.mark.parametrize(("text", "expected"), [('="007"', "007"), ("'=1+1", "=1+1"), ("'tis", "'tis")])
def test_spreadsheet_wrappings_come_off(text, expected):
    assert values.parse_text(text) == expected
