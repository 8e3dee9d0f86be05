"""Lists typed into a box."""

import re

import pytest

from lasdesign_core import InputError
from lasdesign_core.files.sheets.text import parse_list


@pytest.mark.parametrize(
    "text",
    [
        "1, 2.5, 10",
        "1,2.5,10",
        "1 2.5 10",
        "1; 2,5; 10",
        "1 2,5 10",
        "1\r\n2,5\r\n\r\n10\r\n",
        "1\t2.5\t10",
        "[1, 2.5, 1e1]",
        "1,\n2.5,\n10,",
        "1 mg, 2.5mg, 10 MG",
        "1; 2,5; 10 mg",
        "1mg,2.5mg,10mg",
        "\ufeff1，\xa02．5， 10",
    ],
)
def test_the_same_list_however_it_was_typed(text):
    assert parse_list(text, "mg") == parse_list(text) == [1, 2.5, 10]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        (" ", []),
        ("−1.5, -.5, +2", [-1.5, -0.5, 2]),
        ("1.125", [1.125]),
        ("1.125, 2.250", [1.125, 2.25]),
        ("0,5; 1.000", [0.5, 1000]),
        ("50 100 200", [50, 100, 200]),
        ("50,100,200", [50, 100, 200]),
    ],
)
def test_lists_with_one_sensible_reading(text, numbers):
    assert parse_list(text) == numbers


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2,5", "could be one number or two"),
        ("2,5 mg", "could be one number or two"),
        ("2,5 mg,5 mg", "the commas could be inside numbers"),
        ("500,1,000,2,000", "the commas could be inside numbers"),
        ("1, 2,5, 5", "some commas have a space after them"),
        ("500; 1.500; 2.500", "'1.500' could mean 1.5 or 1500"),
        ("500\n1,500", "write 1500 without a separator, or 1,5000 for the decimal"),
        ("500; 1 500", "'1 500': a space could be inside a number"),
        ("500 1 000", "a space could be inside a number"),
        ("1\u202f500", "a space could be inside a number"),
        ("1 to 5", "'1 to' is not a number"),
        ("1-5", "'1-5' is not a number"),
        ("1O, 20", "'1O' is not a number"),
        ("500 mg, 1 g", "'1 g': is in g, but the doses are in mg"),
        ("1, nan", "'nan' is not a number"),
        ("1, 1e99", "must be a finite number"),
    ],
)
def test_doubtful_lists_are_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_list(text)


def test_the_scenarios_unit_may_be_any_word_but_no_other_is_allowed():
    assert parse_list("1 puffs, 2 Puffs", "puffs") == [1, 2]
    assert parse_list("5 mcg, 6 ug", "µg") == [5, 6]
    with pytest.raises(InputError, match="is in mg, but the doses are in µg"):
        parse_list("5 mg", "µg")
