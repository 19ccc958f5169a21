import logging
from datetime import datetime, timezone

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bee_tracking.errors import InputError
from bee_tracking.files import delimited
from bee_tracking.files.dates import parse_time
from bee_tracking.files.tables import LINE, Column, iter_table, read_table

COLUMNS = [Column("frame", "int"), Column("t", filled=True), Column("depth"), Column("hive", "text")]
CLEAN = "frame,t,depth,hive\n0,0.5,,Müller\n1,1.25,-0.4,b\n"
EXPECTED = {"frame": [0, 1], "t": [0.5, 1.25], "depth": [np.nan, -0.4], "hive": ["Müller", "b"]}


@pytest.fixture
def read(tmp_path):
    def run(content, columns=COLUMNS, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return {name: values.tolist() for name, values in read_table(path, columns, **options).items()}

    return run


SPELLINGS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'frame,t,depth,hive\n0,"0,5",,Müller\n1,"1,25","-0,4",b\n',
    "tabs": CLEAN.replace(",", "\t"),
    "aligned by spaces": "frame  t     depth hive\n  0    0.5   NA    Müller\n  1    1.25  -0.4  b \n",
    "spaces after commas": CLEAN.replace(",", " , "),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Bees, t and "depth by frame\n\n' + CLEAN,
    "comments": "# made today\n" + CLEAN.replace("\n1", "\n# it's 5\" wide, roughly\n1"),
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in the header": CLEAN.replace("hive", "hive,"),
    "letter case": CLEAN.replace("frame,t,depth", "Frame,T, DEPTH "),
    "other columns and order": "x,hive,depth,t,frame\n#1,Müller,nan,.5,0.0\n,b,\u22120.4,+125e-2,1\n",
    "a row of units": CLEAN.replace("hive\n", "hive\n-,[s],m,\n"),
    "a row of totals": "id," + CLEAN.replace("\n", "\n7,", 2) + "Total,1,1.75,-0.4,\n",
    "zeros from a power cut": CLEAN + "\0" * 500,
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_an_ordinary_file_reads_as_a_clean_one(read, content):
    np.testing.assert_equal(read(content), EXPECTED)


def test_a_code_page_is_named(read, caplog):
    read(CLEAN.encode("cp1252"))
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (b"PK\x03\x04...", "save it as CSV"),
        (bytes(range(256)), "not a text file"),
        ("frame,time\n1,2\n", "no column named t, depth, hive; the header has: frame, time"),
        (CLEAN.replace("depth", "depth,T"), "2 columns are named t"),
        (CLEAN.replace("1.25", "soon"), "line 3, column t: 'soon' is not a number"),
        ("Title\n\n" + CLEAN.replace("\n1,1.25", "\n\n1,"), "line 6, column t: '' is no value"),
        (CLEAN.replace("\n1,", "\n1.5,"), "not a whole number"),
        (CLEAN.replace("\n1,", "\n,"), "column frame"),
        (CLEAN.replace("\n1,", "\n0x10,"), "not a number"),
        (CLEAN.replace("\n1,", "\n1.22162E+18,"), "lost digits"),
        (CLEAN.replace("\n1,", "\n1e999999999,"), "not between"),
        (CLEAN.replace("1.25", "inf"), "infinite"),
        (CLEAN.replace("1.25", "1,25"), "line 3: 5 values under a header of 4"),
        (CLEAN.replace(",,", ","), "line 2: 3 values"),
        (CLEAN.replace("Müller", '"Müller'), "line 2: a quote is never closed"),
        ('frame,t,depth,hive\n0,"1,234",,a\n', "decimal or a thousands comma"),
        ("frame;t;depth;hive\n0;0,5;0,4;a\n1;1.5;;a\n", "another decimal mark"),
        (CLEAN + CLEAN, "line 4, column frame"),
        ("x" * (2 << 20), "not a table"),
    ],
    ids=range(20),
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x;y\n1,250;1\n", 1.25),
        ("x;y\n1.250;0,5\n", 1250),
        ("x;y\n1.250;0.5\n", 1.25),
        ("x;y\n1.250,5;1\n", 1250.5),
        ("x;y\n1\u00a0250,5;1\n", 1250.5),
        ('x,y\n"1,250",0.5\n', 1250),
    ],
)
def test_the_rest_of_the_table_explains_a_grouped_number(read, content, expected):
    assert read(content, [Column("x"), Column("y")])["x"] == [expected]


def test_a_point_that_may_group_thousands_is_refused(read):
    with pytest.raises(InputError, match="decimal or a thousands"):
        read("x;y\n1.250;2,125\n", [Column("x"), Column("y")])


def test_kinds_aliases_and_blanks(read):
    columns = [
        Column("id", "uint", aliases=("Frame ID",)),
        Column("seen", "bool"),
        Column("detection", "int", blank=-1),
        Column("bits", "text"),
        Column("absent", required=False),
    ]
    table = read("frame-id,seen,detection,bits\n18446744073709551615,True,,0011\n7,0,3,NA\n", columns)
    assert table == {
        "id": [2**64 - 1, 7],
        "seen": [True, False],
        "detection": [-1, 3],
        "bits": ["0011", "NA"],
    }


def test_a_header_alone_is_an_empty_table(read):
    assert read("frame,t,depth,hive\n") == {name: [] for name in EXPECTED}


def test_a_cut_last_row_is_left_out_with_a_warning(read, caplog):
    assert read(CLEAN + "2,1.")["frame"] == [0, 1]
    assert "line 4: the last row is cut short" in caplog.text


def test_a_torn_file_gives_its_whole_lines(read):
    content = CLEAN.replace("ü", "u")
    for size in range(len(content)):
        rows = max(content[:size].count("\n") - 1, 0)
        assert read(content[:size] + "\0" * 300, torn_tail=True)["frame"] == [0, 1][:rows]


def test_blocks_keep_rows_and_line_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 50)
    path = tmp_path / "long.csv"
    path.write_text("frame,t,depth,hive\n" + "".join(f'{n},0,0,"two\nlines"\n' for n in range(40)))
    chunks = [chunk["frame"] for chunk in iter_table(path, COLUMNS, rows=2)]
    assert max(map(len, chunks)) == 2
    assert np.concatenate(chunks).tolist() == list(range(40))
    path.write_text(path.read_text() + "x,0,0,a\n")
    with pytest.raises(InputError, match="line 82,"):
        read_table(path, COLUMNS)


def test_parquet_reads_as_csv(tmp_path):
    path = tmp_path / "table.parquet"
    when = pa.array([0, 1500], pa.timestamp("ms", "Europe/Paris"))
    pyarrow.parquet.write_table(pa.table({**EXPECTED, "Frame2": [0.0, 1.0], "when": when}), path)
    table = read_table(path, [*COLUMNS, Column("frame2", "int"), Column("when", "time")])
    np.testing.assert_equal(
        {k: v.tolist() for k, v in table.items()}, {**EXPECTED, "frame2": [0, 1], "when": [0, 1.5]}
    )
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, COLUMNS)


NOON = datetime(2025, 6, 30, 12, tzinfo=timezone.utc).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        "2025-06-30T12:00:00Z",
        "2025-06-30 12:00:00.000000+00",
        "2025-06-30 14:00",
        "2025/06/30 14:00:00",
        "30.06.2025 14:00",
        "30.6.25 14:00:00,0",
        "30/06/2025 14:00",
        "6/30/2025 2:00 PM",
        "30 Jun 2025 14:00 CEST",
        "June 30, 2025 8:00 -0400",
        "2025-06-30 14:00 UTC+2",
        "2025-06-30 13:00 Europe/London",
        "20250630T120000Z",
        "1751284800",
    ],
)
def test_date_spellings(read, text):
    assert read(f'when\n"{text}"\n', [Column("when", "time", zone="Europe/Paris")]) == {"when": [NOON]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2025 12:00", "day or the month first"),
        ("13/01/2025 12:00\n01/13/2025 12:00", "another order"),
        ("14:00", "not a whole date"),
        ("2025-06-30 14:00 IST", "known zone"),
        ("2025-02-30 14:00", "not a date"),
        ("2025-13-01 14:00", "not a date"),
        ("2025-03-30 02:30", "clocks went forward"),
        ("45838.5", "spreadsheet"),
        ("1751284800000", "too large for seconds"),
    ],
)
def test_doubtful_dates_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(f"when\n{text}\n", [Column("when", "time", zone="Europe/Paris")])


def test_a_later_row_tells_day_from_month(read, caplog):
    with caplog.at_level(logging.WARNING):
        times = read("when\n01/07/2025 12:00\n30/06/2025 12:00\n", [Column("when", "time")])["when"]
    assert times == [NOON + 86400, NOON]
    assert "UTC is assumed" in caplog.text


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_comes_twice_goes_by_the_order_of_rows(read, order):
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::order]
    content = "when\n" + "".join(f"2025-10-26 {time}\n" for time in clock)
    times = read(content, [Column("when", "time", zone="Europe/Paris")])["when"]
    assert set(np.diff(times)) == {1800 * order}


def test_a_typed_time():
    assert parse_time("30 June 2025 14:00", "Europe/Paris") == NOON
    with pytest.raises(InputError, match="not a time zone"):
        parse_time("2025-06-30", "Paris")


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_floats_survive_any_dialect(read, values, dialect, encoding):
    delimiter, mark = dialect
    rows = "".join(f"{value!r}{delimiter}0.5\n".replace(".", mark) for value in values)
    assert read(f"x{delimiter}y\n{rows}".encode(encoding), [Column("x"), Column("y")])["x"] == values


@given(st.integers(0, len(CLEAN)), st.binary(min_size=1, max_size=4))
def test_damage_gives_a_table_or_a_message(read, place, junk):
    try:
        table = read(CLEAN.encode()[:place] + junk + CLEAN.encode()[place:])
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert len(table["frame"]) == 2


def test_rows_can_tell_their_line(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("A title\nu,v\n1,2\n\n3,4\n")
    columns = [Column("u"), Column("v")]
    assert read_table(path, [*columns, LINE])["line"].tolist() == [3, 5]
    assert list(read_table(path, columns)) == ["u", "v"]
