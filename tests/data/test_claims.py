import datetime
import gzip
import io
import re
import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from symloss.numeric.data import ClaimsWarning, delimited, read_claims, source
from symloss.numeric.data import workbook as workbook_reading
from symloss.numeric.data.rows import RowReader

LOSSES = [1234.5, 24, 45000.25, 1200000]
CLEAN = "policy,loss,year\nA,1234.5,2020\nMüller,24,2021\nC,45000.25,2021\nD,1200000,2022\n"


def read(content, column="loss", **options):
    data = content.encode() if isinstance(content, str) else content
    return read_claims(io.BytesIO(data), column, **options)


def column_of(*cells):
    return "id;loss\n" + "".join(f"x;{cell}\n" for cell in cells)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "header case": CLEAN.replace("loss", " LOSS "),
    "title": "Claims, all years\nExported,2024\n\n" + CLEAN,
    "title like the column": "Loss\n\n" + CLEAN,
    "empty rows": CLEAN.replace("C,", "\n  \n,,\nC,") + ",,\n\n",
    "delimiter ends every row": CLEAN.replace("\n", ",\n"),
    "delimiter ends the header": CLEAN.replace("year", "year,"),
    "line break in a cell": CLEAN.replace("Müller", '"Müller,\n Sohn"'),
    "line break in a name": CLEAN.replace("policy", '"policy\nnumber"'),
    "a kind of claim": CLEAN.replace("D,", "Total loss,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "thousands commas": column_of("1,234.5", "24", "45,000.25", "1,200,000"),
    "thousands points": column_of("1.234,5", "24", "45.000,25", "1.200.000"),
    "thousands spaces": column_of("1\xa0234,5", "24", "45\u202f000,25", "1 200 000"),
    "swiss": column_of("CHF 1'234.50", "CHF 24", "CHF 45\u2019000.25", "CHF 1'200'000"),
    "indian": column_of("₹1,234.5", "₹24", "₹45,000.25", "₹12,00,000"),
    "euros": column_of("1.234,50 €", "24 €", "45.000,25 €", "1.200.000 €").encode("cp1252"),
    "exponents": column_of("1.2345E+03", "2.4e1", "45000.25", "1.2E6"),
    "full width": column_of("\uff11\uff12\uff13\uff14\uff0e\uff15", "24", "45000.25", "1200000"),
    "dashes for cents": column_of("1.234,50", "24,-", "45.000,25", "1.200.000,--"),
    "swiss dashes": column_of("Fr. 1'234.50", "Fr. 24.\u2013", "Fr. 45'000.25", "Fr. 1'200'000.-"),
    "swedish whole amounts": column_of("1 234,50", "24:-", "45 000,25", "1 200 000:-"),
    "indian whole amounts": column_of("Rs 1,234.5", "Rs 24/-", "Rs 45,000.25", "Rs 12,00,000/-"),
    "accounting": column_of(" $   1,234.50 ", " $  24.00 ", " $45,000.25 ", " $1,200,000.00 "),
    "write.table": '"id" "loss"\n"1" "A \\"x\\"" 1234.5\n"2" "B, C" 24\n"3" "D" 45000.25\n'
    '"4" "E" 1.2e+06\n',
    "write.table with commas": '"loss","n"\n"1",1234.5,1\n"2",24,1\n"7",45000.25,1\n"9",12e5,1\n',
    "write.table unquoted": "loss\tn\n1\t1234.5\t1\n2\t24\t1\n3\t45000.25\t1\n4\t1.2e+06\t1\n",
    "aligned by spaces": "id   loss \nA  1234.5\nB      24 \nC 45000.25\nD 1200000\n",
    "one column with spaces": "loss\n1 234,5\n24\n45 000,25\n1 200 000\n",
    "spaces below titles": "Fire 2024\nPage 1\nloss\n1 234,5\n24\n45 000,25\n1 200 000\n",
    "one column with commas": "loss\n1234,5\n24\n45000,25\n1200000\n",
    "one column with dollars": 'loss\n$1,234.50\n$24\n"$45,000.25"\n$1,200,000\n',
    "xlsx": workbook(
        Notes=[["see next"]], Data=[["Claims"], [], [None, "Loss"], *([1, x] for x in LOSSES)]
    ),
    "xlsx with text": workbook(Data=[["loss"], ["1.234,5"], [24], [45000.25], ["1.200.000"]]),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_a_file_saved_another_way_gives_the_same_amounts(name):
    assert read(SAME_AS_CLEAN[name]).tolist() == LOSSES


REFUSED = {
    "point or thousands": (column_of("500", "1.234"), r"'1.234' in row 3 may hold.*decimal='.'"),
    "comma or thousands": (column_of("500", "1,234"), r"'1,234' in row 3 may hold.*decimal='.'"),
    "whole thousands": ("id,loss\n1,2.000\n2,500\n", r"'2.000' in row 2 may hold"),
    "both marks": (column_of("1.5", "2,5"), r"'1.5' in row 2 needs .* '2,5' in row 3"),
    "two currencies": (column_of("$5", "€6"), "row 2 and '€6' in row 3 differ in currency"),
    "blank": (
        "id,loss,year\n1,5,2020\n2,,2020\n",
        "row 3, column 'loss'.* missing.*skip_blank=True",
    ),
    "nan": (column_of("5", "NaN"), r"row 3.* missing \('NaN'\)"),
    "infinity": (column_of("5", "inf"), "row 3.*'inf' is not a finite number"),
    "overflow": (column_of("5", "1e999"), "row 3.*'1e999' is not a finite number"),
    "negative": (column_of("5", "-7"), "row 3.*'-7' is negative"),
    "bracketed": (column_of("5", "($7.50)"), "row 3.* is negative"),
    "suffix": (column_of("5", "7k"), "row 3.*'7k' is not"),
    "superscript": (column_of("5", "10²"), "row 3.* is not"),
    "date": (column_of("5", "01.02.2024"), "row 3.* is not"),
    "two numbers": (column_of("5", "12 34"), "row 3.* is not"),
    "columns parted by a space": ("loss\n1 120\n2 240\n", "'1 120' may be one amount or two"),
    "rows of numbers": ("loss\n120 240 450\n100 870 300\n5\n", "may be one amount or two"),
    "a thousands space in a spaced table": ("id loss\n1 1 234\n2 5 678\n", "row 2 has 3 cells"),
    "bare dash": (column_of("5", "-"), r"row 3.* missing \('-'\); write 0 if it is zero"),
    "points in dollars": (column_of("$1.234", "$5"), "may hold a decimal mark"),
    "times in another column": ("loss;at\n1.234;12.30\n5;9.15\n", "may hold a decimal mark"),
    "unsaved formula": (workbook(A=[["loss"], [5], ["=A2*2"]]), r"row 3.*'=A2\*2' has no saved"),
    "escape code": (column_of("\x1b[31m5"), r"'\\x1b\[31m5'"),
    "footnote": (CLEAN + "Source: ledger\n", "row 6 holds only 'Source: ledger'"),
    "repeated header": (CLEAN + CLEAN, "row 6.*'loss' is not"),
    "unquoted thousands": ("loss,note\n5,\n1,234.5,\n", "row 3 has 3 cells and the header has 2"),
    "all rows too wide": ("id,loss\n1,12,5\n2,13,5\n", "row 2 has 3 cells"),
    "all quoted rows too wide": ('"id","loss"\n"A",1,234\n"B",2,500\n', "row 2 has 3 cells"),
    "cut off": (CLEAN[:-10], "row 5 has 2 cells"),
    "open quote": (CLEAN.replace("C,", '"C,'), "row 4: a quotation mark"),
    "ditto marks": ('id,loss\nA,5\n",6\n",7\nB,9\n', "row 3: .* seems to hold other rows"),
    "labelled total": (CLEAN + "Grand Total:,9,\n", "row 6 looks like a total.*totals='skip'"),
    "average": (CLEAN + "Average,311564.69,\n", "row 6 looks like a total"),
    "bare total": ("loss\n10\n250\n31.5\n291.5\n", "row 5 .* 291.5 is the sum"),
    "total on top": ("loss\n291.5\n10\n250\n31.5\n", "row 2 .* is the sum"),
    "rounded total": ("loss\n10000\n25000\n31000\n66001\n", "row 5 .* is the sum"),
    "no such column": ("Title\npolicy;paid\nA;5\n", "no column 'loss'.* 'policy', 'paid'"),
    "twice the column": ("Loss,LOSS\n1,2\n", "columns 1 and 2 are both named"),
    "header only": ("id,loss\n", "holds no amounts"),
    "empty": ("", "it is empty"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls workbook"),
    "damaged xlsx": (SAME_AS_CLEAN["xlsx"][:500], "not a readable .xlsx"),
    "damaged gzip": (SAME_AS_CLEAN["gzip"][:30], "damaged gzip"),
    "xlsx date": (workbook(A=[["loss"], [datetime.date(2024, 1, 2)]]), "row 2.*'2024-01-02"),
    "xlsx boolean": (workbook(A=[["loss"], [True]]), "row 2.*'True' is not"),
    "two sheets": (workbook(A=[["loss"], [1]], B=[["loss"], [2]]), "'A', 'B'.*sheet="),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_doubtful_file_is_refused_with_the_row_and_the_cause(name):
    content, message = REFUSED[name]
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [("1.234", ".", 1.234), ("1.234", ",", 1234), ("1,234", ".", 1234), ("1,234", ",", 1.234)],
)
def test_the_decimal_option_settles_an_ambiguous_amount(cell, decimal, value):
    assert read(column_of(cell, "5"), decimal=decimal).tolist() == [value, 5]


def test_another_row_settles_an_ambiguous_amount():
    assert read(column_of("1.234", "0.125")).tolist() == [1.234, 0.125]
    assert read(column_of("1.234", "2,5")).tolist() == [1234, 2.5]


def test_another_column_or_the_currency_settles_an_ambiguous_amount():
    table = read("loss;limit\n12,5;10.000\n", ["loss", "limit"])
    assert table["limit"].tolist() == [10_000]
    assert read("loss;fee\n1.234;12,5\n").tolist() == [1234]
    assert read(column_of("$1,234", "$5")).tolist() == [1234, 5]
    assert read(column_of("1,234/-", "5")).tolist() == [1234, 5]


@pytest.mark.parametrize("zero", [" $ -   ", "$-", " -   € ", " -   ", "0,-", "Nil", "(0.00)"])
def test_an_accounting_zero_is_zero(zero):
    assert read(column_of("5", zero) + "\n").tolist() == [5, 0]


def test_the_delimiter_settles_numbers_parted_by_a_space():
    assert read("loss\n1 120\n2 240\n", delimiter="none").tolist() == [1120, 2240]
    assert read("loss\n1 120\n2 240\n", delimiter="space").tolist() == [120, 240]
    assert read("loss\n1 120\n2 040\n").tolist() == [1120, 2040]
    assert read("Claim amount\n120 EUR\n240 EUR\n", None).tolist() == [120, 240]


def test_unquoted_row_names_that_move_the_amounts_are_reported():
    with pytest.warns(ClaimsWarning, match="header is one cell short"):
        assert read("year\tloss\n1\t2020\t5\n2\t2021\t7\n").tolist() == [5, 7]


def test_flags_are_read_as_people_write_them():
    cells = ["1", "0", "TRUE", "false", "Yes", "N", "1.0", "0,0"] * 400
    content = "loss;c\n" + "".join(f"5;{cell}\n" for cell in cells)
    flags = read(content, ["loss", "c"], flags=["C"])["c"]
    assert flags.dtype == bool and flags.tolist() == [True, False] * 1600
    book = workbook(A=[["loss", "c"], [5, True], [7, 0]])
    assert read(book, ["loss", "c"], flags=["c"])["c"].tolist() == [True, False]


@pytest.mark.parametrize("flag", ["2", "open", "", "NA", "-1", "$1"])
def test_an_unclear_flag_is_refused_and_never_skipped(flag):
    with pytest.raises(ValueError, match=r"row 3, column 'c': .* is neither yes nor no"):
        read(f"loss,c\n5,1\n7,{flag}\n", ["loss", "c"], flags=["c"], skip_blank=True)


def with_saved(value, *, calculated, kind=b""):
    """A workbook whose last cell is a formula with this saved value."""
    source, stream = workbook(A=[["loss"], [5], ["=A2*2"]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(source)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            part = re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % value, old.read(name))
            part = part.replace(b'<c r="A3"', b'<c r="A3"' + kind)
            new.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    return stream.getvalue()


def test_a_formula_counts_only_with_a_calculated_value():
    assert read(with_saved(b"10", calculated=True)).tolist() == [5, 10]
    assert read(with_saved(b"0", calculated=True)).tolist() == [5, 0]
    assert read(with_saved(b"", calculated=True, kind=b' t="str"')).tolist() == [5]
    for stand_in in b"0", b"":
        with pytest.raises(ValueError, match="no saved value"):
            read(with_saved(stand_in, calculated=False), skip_blank=True)


def test_an_amount_that_contradicts_the_decimal_option_is_refused():
    with pytest.raises(ValueError, match=r"'12.5' in row 2 is not a number with the decimal mark"):
        read(column_of("12.5"), decimal=",")


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        (CLEAN + "E,n/a,2022\nF,,2022\n", {"skip_blank": True}, "2 rows with a missing .*row 6, 7"),
        (CLEAN + "Total,1246258.75,\n", {"totals": "skip"}, "1 row holding a total: row 6"),
        (
            CLEAN.replace("C,", "Total of A and M,1258.5,\nC,") + ",1246258.75,\n",
            {"totals": "skip"},
            "2 rows holding a total: row 4, 7",
        ),
        (CLEAN.replace("A,", ",(EUR),\nA,"), {}, r"of units \('\(EUR\)'\): row 2"),
        ('loss\n\n1234.5\n24\n45000.25\n1200000\n""\n', {}, "2 rows with no content: row 2, 7"),
    ],
)
def test_rows_left_out_are_named(content, options, note):
    with pytest.warns(ClaimsWarning, match=note):
        assert read(content, **options).tolist() == LOSSES


def test_claims_that_look_like_totals_can_be_kept():
    assert read("kind,loss\nTotal,1\nPartial,2\nx,3\ny,6", totals="keep").tolist() == [1, 2, 3, 6]


def test_several_columns_stay_in_step():
    content = "loss,Limit\n5,100\n,200\n7,-99\n8,Unlimited\n"
    with pytest.warns(ClaimsWarning):
        table = read(content, ["loss", "limit"], skip_blank=True, unlimited={"limit": "-99"})
    assert table["loss"].tolist() == [5, 7, 8]
    assert table["limit"].tolist() == [100, np.inf, np.inf]


@pytest.mark.parametrize("marker", ["0", ""])
def test_any_text_can_stand_for_no_limit(marker):
    table = read(f"loss,u\n5,9\n7,{marker}\n", ["loss", "u"], unlimited={"u": marker})
    assert table["u"].tolist() == [9, np.inf]


@pytest.mark.parametrize(
    "content",
    [
        "paid\n5\n7,5\n",
        "5\n7,5\n",
        workbook(A=[[5], [7.5]]),
        '"","x"\n"1",5\n"2",7.5',
        '"x"\n"1" 5\n"2" 7.5',
    ],
)
def test_a_single_column_needs_no_name(content):
    assert read(content, None).tolist() == [5, 7.5]


@pytest.mark.parametrize("first", ["n/a", "12x"])
def test_a_bad_first_amount_is_not_taken_for_a_name(first):
    with pytest.raises(ValueError, match="row 1"):
        read(f"{first}\n5\n", None)


def test_several_columns_need_a_name():
    with pytest.raises(ValueError, match=r"column=.*'policy', 'loss', 'year'"):
        read(CLEAN, None)


def test_columns_without_a_header_are_numbered():
    assert read("A;5\nB;7\n", "2", header_row=0).tolist() == [5, 7]
    assert read("1,5\n2,7\n", "2", header_row=0, delimiter=",").tolist() == [5, 7]
    with pytest.raises(ValueError, match="one amount or two columns"):
        read("1,5\n2,7\n", "1", header_row=0)


def test_a_header_far_down_is_found_by_its_row():
    assert read("note\n" * 300 + CLEAN, header_row=301).tolist() == LOSSES


@pytest.mark.parametrize(
    ("name", "page"), [("Убыток", "cp1251"), ("损失", "gbk"), ("Schäden", "cp1252")]
)
def test_a_name_is_found_in_a_legacy_code_page(name, page):
    assert read(CLEAN.replace("loss", name).encode(page, "replace"), name).tolist() == LOSSES


def test_a_sheet_can_be_chosen():
    content = REFUSED["two sheets"][0]
    assert read(content, sheet="b").tolist() == [2]
    with pytest.raises(ValueError, match="no sheet 'C'; its sheets are 'A', 'B'"):
        read(content, sheet="C")


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"totals": "drop"},
        {"delimiter": ";;"},
        {"encoding": "x"},
        {"header_row": -1},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(CLEAN, **options)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "large.csv"
    path.write_text(CLEAN)
    monkeypatch.setattr(source, "MAX_BYTES", 50)
    monkeypatch.setattr(source, "_drain", None)
    with pytest.raises(ValueError, match=r"large\.csv: it is larger than the limit"):
        read_claims(path, "loss")


@pytest.mark.parametrize(
    "content",
    [b"5\n" * 9000, gzip.compress(b"5\n" * 9000), workbook(A=[[5]] * 500)],
    ids=["stream", "gzip", "xlsx"],
)
def test_the_limit_holds_for_streams_and_packed_content(content, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 15_000)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(content, None)


@pytest.mark.parametrize(
    "row", ["x;12.5", "x;12,5", "x;12", '"x";"12.5"', "x;$1,234.50", "x;kr. 1.234,-", "Max;1e-05"]
)
def test_clean_rows_are_not_read_one_by_one(row, monkeypatch):
    slow = []
    add = RowReader.add
    monkeypatch.setattr(RowReader, "add", lambda *call: slow.append(add(*call)))
    assert len(read("id;loss\n" + f"{row}\n" * 10_000)) == 10_000
    assert len(slow) < 300


@pytest.mark.parametrize("form", ["{:.2f}", "${:,.6f}", "{:.9f}", "{!r}", "{:.5e}"])
def test_blocks_give_the_nearest_float(form):
    cells = [form.format(x) for x in np.random.default_rng(0).lognormal(5, 2, 2000).tolist()]
    assert read(column_of(*cells)).tolist() == [float(re.sub("[$,]", "", cell)) for cell in cells]


def test_rows_keep_their_numbers_across_blocks():
    rows = "x;12.5\n" * 30_000
    with pytest.raises(ValueError, match="row 60004 looks like a total"):
        read(f'id;loss\n{rows}"a\nb";1\n{rows};750001\n')


CELLS = st.text('0125.,e-+ ";\n', max_size=6) | st.sampled_from(
    ["1.250", "2,500", "2.000", "0.1", "7", "0,125", "$1,250.5", "$ -", "kr. 5", "1.250,-", "1e2"]
)


@settings(max_examples=400)
@example(["0,"], ",")
@example(["0.", "1.000"], None)
@example(["2.0", "1.000"], None)
@example(['""0'], None)
@example(['"1"2'], ".")
@example(["1.5", "2,125", "0,125"], None)
@example(["1e2", "1e999"], None)
@given(st.lists(CELLS, max_size=5), st.sampled_from([None, ".", ","]))
@pytest.mark.filterwarnings("ignore::symloss.numeric.data.ClaimsWarning")
def test_blocks_are_read_as_their_rows_would_be(cells, decimal):
    def outcome(block):
        with mock.patch.multiple(delimited, _FIRST_BLOCK=block, _BLOCK=block, FOOTER_ROWS=1):
            try:
                return read(column_of("3", *cells, "4"), decimal=decimal, totals="keep").tolist()
            except ValueError:
                return "refused"

    assert outcome(1) == outcome(12) == outcome(1000)


def test_a_fault_of_ours_is_not_blamed_on_the_workbook(monkeypatch):
    monkeypatch.delattr(workbook_reading, "_INDEX")
    with pytest.raises(NameError, match="_INDEX"):
        read(workbook(claims=[["loss"], [5], [7]]))


def test_threads_reading_workbooks_silence_only_openpyxl(monkeypatch):
    content, load = workbook(claims=[["loss"], [5], [7]]), openpyxl.load_workbook
    inside, gates = threading.Semaphore(0), []

    def held(*arguments, **options):
        gates.append(gate := threading.Event())
        warnings.warn_explicit("no default style", UserWarning, "", 0, "openpyxl.styles")
        inside.release()
        gate.wait(30)
        return load(*arguments, **options)

    monkeypatch.setattr(openpyxl, "load_workbook", held)
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        readings = []
        for _ in range(2):
            readings.append(pool.submit(read, content))
            assert inside.acquire(timeout=30)
        # The first to enter is the first to leave, which nested filters do not survive.
        for gate, reading in zip(gates, readings, strict=True):
            gate.set()
            assert reading.result().tolist() == [5, 7]
    assert warnings.filters == before
    with pytest.raises(UserWarning):
        warnings.warn("a later warning", stacklevel=1)
