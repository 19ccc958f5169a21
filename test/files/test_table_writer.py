import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bee_tracking.errors import OutputError
from bee_tracking.files.table_writer import TableWriter, write_table
from bee_tracking.files.tables import Column, read_table


def test_unknown_is_empty_and_booleans_are_digits(tmp_path):
    columns = {
        "a": np.array([np.nan, -0.0001, 1.23456]),
        "b": [None, 2, 3],
        "c": np.ma.masked_equal([-1, 0, 1], -1),
        "d": np.array([True, False, True]),
        "e": ["enter", None, "exit"],
    }
    write_table(tmp_path / "t.csv", columns, decimals=2)
    assert (tmp_path / "t.csv").read_text() == "a,b,c,d,e\n,,,1,enter\n0,2,0,0,\n1.23,3,1,1,exit\n"


def test_flushed_rows_of_a_structured_array_are_readable_at_once(tmp_path):
    rows = np.array([(1, 0.5, 9)], [("id", int), ("t", float), ("unlisted", int)])
    with TableWriter(tmp_path / "t.csv", ["t", "id"]) as writer:
        writer.write(rows[:0])
        writer.write(rows)
        writer.flush(to_disk=True)
        assert writer.path.read_text() == "t,id\n0.5,1\n"


@given(st.lists(st.text("=+-@'\",;\n#a1é", min_size=1).filter(lambda t: t == t.strip()), min_size=1))
def test_text_is_safe_in_spreadsheets_and_reads_back(tmp_path, texts):
    path = tmp_path / "t.csv"
    write_table(path, {"name": texts, "n": np.arange(len(texts))})
    with path.open(encoding="utf-8", newline="") as file:
        assert not any(row["name"][0] in "=+-@" for row in csv.DictReader(file))
    assert read_table(path, [Column("name", "text")])["name"].tolist() == texts


@given(st.lists(st.floats(allow_infinity=False), min_size=1))
def test_floats_keep_every_digit(tmp_path, values):
    write_table(tmp_path / "t.csv", {"n": range(len(values)), "x": np.array(values)})
    np.testing.assert_array_equal(read_table(tmp_path / "t.csv", [Column("x")])["x"], values)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
def test_a_full_disk_is_named():
    with pytest.raises(OutputError, match="No space left"):
        TableWriter("/dev/full", ["t"])
