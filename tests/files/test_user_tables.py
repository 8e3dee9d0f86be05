"""Tables as people save them: the clean file's result, or a message with the row and the cause."""

import datetime
import re

import pytest

from lasdesign_core import Arm, InputError
from lasdesign_core.files.design_tables.user_tables import (
    read_allocation_table,
    read_doses,
    read_regressors,
)
from tests.files.workbooks import strict, with_sheet_xml, xlsx
from tests.scenarios import reference

TRIAL = reference().trial
CLEAN = "dose,patients\n0,10\n12.5,20\n1250,1200\n"
CELLS = [["dose", "patients"], [0, 10], [12.5, 20], [1250, 1200]]
ARMS = (Arm(0, 10), Arm(12.5, 20), Arm(1250, 1200))
BARE = {"constraints": None, "costs": None}


def read_allocation(content, trial):
    return read_allocation_table(content, trial).rows


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))


def in_groups(*names):
    return reference(groups=[{"name": name} for name in names]).trial


SAME_TABLE = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "trailing commas": "dose,patients\n0,10,\n12.5,20,\n1250,1200,\n",
    "decimal commas": "dose;patients\n0;10\n12,5;20\n1.250;1.200\n",
    "quoted decimal commas": 'dose,patients\n0,10\n"12,5",20\n1250,1200\n',
    "quoted thousands": 'dose,patients\n0,10\n12.5,20\n"1,250","1,200"\n',
    "spaced thousands": "dose;patients\n0;10\n12,5;20\n1\xa0250;1'200\n",
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "other headers": " N , Dose [mg] \n10,0\n20,12.5\n1200,1250\n",
    "unit after a word": CLEAN.replace("dose", "DOSE_MG").replace("patients", "Patients (n)"),
    "units in cells": "dose,patients\nPlacebo,10\n12.5 mg,20\n1250mg,1200\n",
    "column of units": "dose,unit,patients\n0,,10\n12.5,mg,20\n1250,MG,1200\n",
    "row of units": CLEAN.replace("\n", "\n(mg),-\n", 1),
    "titles and gaps": "Study 7, v2\n\n,dose,patients\n,0,10\n,,\n,12.5,20\n,1250,1200\n# end\n",
    "total": CLEAN + "Total,1230\n",
    "subtotals": "dose,patients\n0,10\n12.5,20\nSubtotal,30\n1250,1200\nSubtotal,1200\n",
    "digits kept as text": 'dose,patients\n\'0,10\n="12.5",20\n1.25E+03,1200.0\n',
    "full-width": "dose（mg）,patients\n０,１０\n１２．５,20\n1250,1200\n",
    "notes in any code page": 'dose,patients,note\n0,10,"один,\nдва"\n12.5,20,\n1250,1200,'.encode(
        "cp1251"
    ),
    "usual names": CLEAN.replace("dose,patients", "Dose level (mg),No. of subjects"),
    "markdown": "```\n| dose | n |\n|---|--:|\n| 0 | 10 |\n| 12.5 | 20 |\n| 1250 | 1200 |\n```\n",
    "total of the doses too": "arm,dose,n\na,0,10\nb,12.5,20\nc,1250,1200\nTotal,1262.5,1230",
    "xlsx": xlsx(CELLS),
    "xlsx in Strict Open XML": strict(xlsx(CELLS)),
    "xlsx with formats": xlsx(CELLS, formats={"A": '#,##0.0\\ "mg"', "B": '0 "patients"'}),
    "xlsx with accounting formats": xlsx(CELLS, formats={"A": '_(* #,##0.00_);_(* "-"??_)'}),
    "xlsx with a cover and a hidden copy": xlsx([["Read me"]], CELLS, CELLS, hidden=[3]),
    "xlsx with numbers as text": xlsx([["Title"], [], *([str(c) for c in row] for row in CELLS)]),
    "xlsx with a wrong extent": with_sheet_xml(
        xlsx(CELLS), lambda x: x.replace(b"A1:B4", b"A1:B2")
    ),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_the_same_allocation_however_it_was_saved(name):
    assert read_allocation(as_bytes(SAME_TABLE[name]), TRIAL) == ARMS


REFUSED = [
    ("", "the table is empty"),
    ("dose,patients\n", "the header in row 1: has no data"),
    ("dose,people\n1,2", "columns dose, patients (row 1 has 'dose', 'people')"),
    ("dose,patients (%)\n20,60\n30,40", "no header row has the columns dose, patients"),
    ("dose,n,patients\n1,2,3", "row 1: 'n' and 'patients' both mean patients"),
    ("dose;patients\n1.250;10", "row 2, dose: '1.250' could mean 1.25 or 1250"),
    ("cohort;dose;patients\n1.1;1.250;10", "row 2, dose: '1.250' could mean"),
    ('dose,patients\n"1,250",10', "row 2, dose: '1,250' could mean"),
    ("dose,patients\n2,5,10", "row 2: has 3 cells under 2 headers; is a decimal comma"),
    ("dose,patients,note\n20,10,\n2,5,10,", "row 3: has 4 cells under 3 headers"),
    ('dose,patients,note\n20,10,"a\n30,10,b\n', "row 2: cannot be read; check its quotation"),
    ('dose,patients,note\n10,5,a\n20,5,"\n30,5,"\n', "row 3: cannot be read"),
    ("dose (µg),patients\n20,10", "column 'dose (µg)': is in µg, but the doses are in mg"),
    ("dose (%),patients\n20,10", "is in %, but the doses are in mg"),
    ("dose,patients\n20 g,10", "row 2, dose: is in g, but"),
    ("dose,unit,patients\n20,mg,5\n20,µg,5", "row 3, unit: is in µg, but"),
    ("dose,patients\nµg,\n20,10", "is in µg, but"),
    ("dose,patients\n\n20,\n", "row 3, patients: is empty"),
    ("dose,patients\n20,2.5", "row 2, patients: must be a whole number of patients, not 2.5"),
    ("dose,patients\n20,-1", "row 2, patients: must be a whole number"),
    ("dose,patients\nnan,1", "row 2, dose: 'nan' is not a number"),
    ("dose,patients\n1e999,1", "row 2, dose: must be a finite number"),
    ("dose,patients\n-1,5\nplacebo,5", "row 3, dose: placebo is not dose 0"),
    (CLEAN + "Total,1231", "row 5, patients: the total is 1231, but the rows add up to 1230"),
    (CLEAN + "Subtotal,5\nTotal,7", "row 6, patients: the total is 7"),
    (CLEAN + CLEAN, "row 5: repeats the header"),
    (CLEAN + "5,\0", "line 5 has a zero byte"),
    (xlsx(CELLS, CELLS), "the sheets 'Sheet1' and 'Sheet2' both hold such a table"),
    (xlsx([*CELLS, [datetime.date(2024, 5, 2), 1]]), "row 5, dose: '2024-05-02 00:00:00' is not"),
    (xlsx([*CELLS, ["=A4*2", "=B4"]]), "row 5, dose: '=A4*2' is not a number"),
    (xlsx(CELLS, formats={"B": "0%"}), "row 2, patients: is formatted as %"),
    (xlsx(CELLS, formats={"A": "0%"}), "row 2, dose: is in %, but the doses are in mg"),
    (xlsx(CELLS, formats={"A": "0.0,"}), "row 2, dose: is shown in thousands"),
    (xlsx(CELLS, formats={"A": '[<1]0" µg";0" mg"'}), "row 2, dose: is in µg or mg"),
    ("N°,dose\n1,10\n2,10\n3,20", "column 'N°': could number the patients"),
    (xlsx(CELLS)[:-99], "not an Excel workbook that can be read"),
    (with_sheet_xml(xlsx(CELLS), lambda x: x[:-99]), "not an Excel workbook that can be read"),
    (b"\xd0\xcf\x11\xe0 and so on", "old or password-protected Excel file"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_doubtful_allocation_is_refused_with_its_row(content, message):
    with refused(message):
        read_allocation(as_bytes(content), TRIAL)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ("muži", "děti")),
        ("cp1252", ("âgés", "mères")),
        ("cp1251", ("мужчины", "женщины")),
        ("mac_roman", ("âgés", "mères")),
        ("cp932", ("男性", "女性")),
    ],
)
def test_the_scenarios_own_words_settle_the_code_page(encoding, names):
    content = f"dose;patients;group\n1;2;{names[1].upper()}\n3;4;{names[0]}".encode(encoding)
    assert read_allocation(content, in_groups(*names)) == (Arm(1, 2, names[1]), Arm(3, 4, names[0]))


@pytest.mark.parametrize(("group", "cell"), [("HER2+", "HER2-"), ("15", "1.5"), ("<65", ">65")])
def test_signs_are_part_of_a_name(group, cell):
    with refused(f"row 2, group: '{cell}' is none of: {group}, others"):
        read_allocation(f"dose,n,group\n1,2,{cell}".encode(), in_groups(group, "others"))


def test_groups_need_their_column():
    with refused("needs a group column, naming one of: a, b"):
        read_allocation(CLEAN.encode(), in_groups("a", "b"))


def test_points_are_found_by_label_even_one_that_reads_like_a_total():
    model = {"kind": "matrices", "regressors": [[1], [2]], "labels": ["low", "Total block"]}
    trial = reference(model=model, doses=None, **BARE).trial
    assert read_allocation(b"Run,N\nTotal block,3\nLOW,3", trial) == (Arm(2, 3), Arm(1, 3))
    with refused("row 2: 'low' is dose 1, not 2"):
        read_allocation(b"label,dose,patients\nlow,2,3", trial)


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        ("Dose\n0.5\n10", ""),
        ("Dose\n0,5\n10", ""),
        ("Dose (µg/kg)\n0,5\n10".encode("cp1252"), "µg/kg"),
        ("Dose\n0.5 mg\n10 mg", "mg"),
        ("dose,,\n0.5,,\n10,,", ""),
    ],
)
def test_doses_bring_their_unit(content, unit):
    assert read_doses(as_bytes(content), "") == ([0.5, 10], unit)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dose\n1O\n20", "row 2, dose: '1O' is not a number"),
        ("dose\n10 to 20", "'10 to 20' is not a number"),
        ("dose\n500 mg\n1 g", "row 3, dose: is in g, but the doses are in mg"),
        ("dose\n500\n1 g", "row 2, dose: has no unit, but other doses are in g"),
        ("dose\n500\n1,000", "row 3, dose: '1,000' could mean 1 or 1000"),
        ("dose (мг)\n5".encode("cp1251"), "column 1: has characters in an unknown encoding"),
    ],
)
def test_doubtful_doses_are_refused_even_without_a_unit_to_go_by(content, message):
    with refused(message):
        read_doses(as_bytes(content), "")


def test_regressor_rows_that_share_a_label_are_one_point():
    content = "mean;Label;heat;Notes\n1;café;-1,5;ok\n1;b;2;\n0;café;1.250;\n2;Total;1250,5;"
    assert read_regressors(content.encode("cp1252")) == {
        "kind": "matrices",
        "names": ["mean", "heat"],
        "labels": ["café", "b"],
        "regressors": [[[1, -1.5], [0, 1250]], [[1, 2], [0, 0]]],
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("label,x\na,1\nTotal dose high,2", "row 3, x: the total is 2, but the rows add up to 1"),
        ("label,x,sex\na,1,male", "row 2, sex: 'male' is not a number"),
        ("label,x\n,1", "row 2: has no label"),
        ("label,,x\na,1,2", "needs a named column for each parameter"),
        (
            "label,x\nměsto,1".encode("cp1250"),
            "row 2, label: has characters in an unknown encoding",
        ),
        ("label,x\ncafé,1".encode("mac_roman"), "row 2, label: has characters in an unknown"),
        ("label,x\nгод,1".encode("cp1251"), "row 2, label: has characters in an unknown encoding"),
    ],
)
def test_doubtful_regressors_are_refused(content, message):
    with refused(message):
        read_regressors(as_bytes(content))


ENTITY = b'<!DOCTYPE x [<!ENTITY a "1">]>'
TOO_LARGE = {
    "larger than the limit of 10 MB": lambda: b"dose\n" + b" " * 10**7,
    "200,002 rows; the limit is 200,000": lambda: b"dose\n" + b"1\n" * 200_001,
    "5,001 doses; the limit is 5,000": lambda: b"dose\n" + b"1\n" * 5001,
    "201 columns in row 1": lambda: b"dose" + b";x" * 200 + b"\n1",
    "bytes when unpacked": lambda: with_sheet_xml(xlsx(CELLS), lambda x: x + b" " * 10**7),
    "200,001 rows": lambda: with_sheet_xml(xlsx(CELLS), lambda x: x.replace(b'r="4"', b'r="9e9"')),
    "not an Excel workbook": lambda: with_sheet_xml(xlsx(CELLS), lambda x: ENTITY + x),
}


@pytest.mark.parametrize("message", TOO_LARGE)
def test_size_limits(message):
    with refused(message):
        read_doses(TOO_LARGE[message](), "")
