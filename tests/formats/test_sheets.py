import openpyxl
import pytest

from pcgcore.errors import FormatError
from pcgcore.formats.sheets import read_sheet
from pcgcore.formats.tables import csv_text, read_rows

CLEAN = "file,label,patient\na.wav,sténose,007\nb.wav,normal,010\n"
EXPECTED = [
    {"file": "a.wav", "label": "sténose", "patient": "007"},
    {"file": "b.wav", "label": "normal", "patient": "010"},
]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace(",", separator).encode() for separator in (";", "\t", ", ")),
        *(CLEAN.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n\n", "\n,,\n")),
        ("Ward 3, spring\n\n" + CLEAN).encode(),
        ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
        CLEAN.replace("file,label,patient", "File Name,DIAGNOSIS,Patient ID").encode(),
    ],
)
def test_ordinary_variants_read_as_the_clean_file(tmp_path, content):
    (tmp_path / "s.csv").write_bytes(content)
    assert [row.values for row in read_sheet(tmp_path / "s.csv").rows] == EXPECTED


def test_a_workbook_reads_as_the_clean_file(tmp_path):
    book = openpyxl.Workbook()
    for line in CLEAN.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "s.xlsx")
    assert [row.values for row in read_sheet(tmp_path / "s.xlsx").rows] == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no column is headed"),
        ("file,class,diagnosis\na,b,c", "both 'class' and 'diagnosis'"),
        ("file,label\na,AS, severe", "line 2 has more cells"),
        ('file,label\na,"AS\nb,MR', "line 2 is never closed"),
    ],
)
def test_an_unclear_sheet_names_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "s.csv").write_text(content)
    with pytest.raises(FormatError, match=rf"s\.csv: .*{cause}"):
        read_sheet(tmp_path / "s.csv")


def test_formulas_are_written_as_text_and_read_back_as_they_were(tmp_path):
    text = csv_text(("a", "b", "c", "d"), [("=1+1", "@x", "-1", -0.5)])
    assert text.splitlines()[1] == "'=1+1,'@x,-1,-0.5"
    (tmp_path / "t.csv").write_text(text)
    assert read_rows(tmp_path / "t.csv")[1][1] == ["=1+1", "@x", "-1", "-0.5"]
