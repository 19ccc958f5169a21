"""Containers: every kind of bag, whole and cut short."""

import shutil
import sqlite3
import struct
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import bag_files as ros
from support.recordings import frames_of, numbers

from bee_tracking.errors import InputError
from bee_tracking.sources.bags.bag import Bag
from bee_tracking.sources.opening import open_source

COUNT = 50
IMAGES = np.random.default_rng(0).integers(1, 64, (COUNT, 144, 192), np.uint8)
KINDS = [
    ("mcap", None),
    ("mcap", "storage"),
    ("mcap", "message"),
    ("mcap", "file"),
    ("sqlite3", None),
    ("sqlite3", "message"),
    ("sqlite3", "file"),
    ("ros1", None),
    ("ros1", "bz2"),
    ("ros1", "lz4"),
]


@pytest.fixture(scope="module", params=KINDS, ids=lambda kind: f"{kind[0]}-{kind[1]}")
def storage_file(request, tmp_path_factory):
    ros1 = request.param[0] == "ros1"
    topics = {"/image": [ros.image(*shot, ros1=ros1) for shot in zip(IMAGES, ros.stamps(COUNT), strict=True)]}
    path = ros.write_bag(tmp_path_factory.mktemp("bag") / ("a.bag" if ros1 else "a"), topics, *request.param)
    return path if ros1 else next(file for file in path.iterdir() if file.suffix != ".yaml")


def cut_short(path, share, zeros):
    content = path.read_bytes()
    return content[: int(len(content) * share)].ljust(len(content) * zeros, b"\0")


def assert_first_frames(frames):
    np.testing.assert_array_equal([frame.left for frame in frames], IMAGES[: len(frames)])


def test_a_whole_bag_by_its_folder_or_its_file(storage_file, caplog):
    for path in (storage_file, storage_file.parent):
        frames = frames_of(path)
        assert len(frames) == COUNT
        assert_first_frames(frames)
    assert "damaged" not in caplog.text


@pytest.mark.parametrize("zeros", [False, True])
def test_a_bag_cut_by_a_power_loss_gives_its_first_frames(storage_file, tmp_path, caplog, zeros):
    (tmp_path / storage_file.name).write_bytes(cut_short(storage_file, 0.85, zeros))
    frames = frames_of(tmp_path)
    assert COUNT // 2 < len(frames) < COUNT
    assert_first_frames(frames)
    assert f"{storage_file.name} is cut short" in caplog.text


@settings(max_examples=6)
@given(st.floats(0, 0.999), st.booleans())
def test_a_cut_anywhere_gives_true_frames_or_a_message(storage_file, share, zeros):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, storage_file.name)
        path.write_bytes(cut_short(storage_file, share, zeros))
        try:
            assert_first_frames(frames_of(path))
        except InputError as error:
            assert path.name in str(error)


def test_a_ros1_chunk_that_was_never_closed(tmp_path):
    path = ros.write_bag(tmp_path / "a.bag", {"/image": ros.eye_images(0, ros1=True)}, "ros1")
    content = bytearray(path.read_bytes()[:100_000])
    struct.pack_into("<II", content, content.index(b"size=") + 5, 0, 0)
    path.unlink()
    (tmp_path / "a.bag.active").write_bytes(content)
    assert numbers(frames_of(tmp_path)) == [0, 1, 2]


def test_a_split_bag_without_metadata_is_read_in_numeric_order(tmp_path, caplog):
    folder = tmp_path / "split"
    folder.mkdir()
    for part, image in enumerate(ros.eye_images(0, ros.stamps(11))):
        file = next(ros.write_bag(tmp_path / str(part), {"/image": [image]}).glob("*.mcap"))
        file.rename(folder / f"hive_{part}.mcap")
    (folder / "hive_11.mcap").touch()
    assert numbers(frames_of(folder)) == list(range(11))
    assert "hive_11.mcap is empty" in caplog.text
    (folder / "metadata.yaml").write_text("rosbag2_bagfile_information:\n  message_count: 20\n")
    assert len(frames_of(folder / "metadata.yaml")) == 11
    assert "announces 20 messages, but the files hold 11" in caplog.text


def test_messages_in_the_write_ahead_log_of_a_crash(tmp_path):
    file = next(ros.write_bag(tmp_path / "a", {"/image": ros.eye_images(0)}, "sqlite3").glob("*.db3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 2").fetchall()
        database.execute("DELETE FROM messages WHERE id > 2")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        crashed = shutil.copytree(file.parent, tmp_path / "crash? #1")
    assert numbers(frames_of(crashed)) == list(range(6))


def test_types_come_from_the_bag_or_else_from_the_caller(tmp_path):
    name, text = "bees/msg/Count", "std_msgs/Header header\nint32 bees"
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg(text, name))
    with rosbag2.Writer(tmp_path / "a", version=9) as writer:
        link = writer.add_connection("/count", name, typestore=store)
        writer.write(link, 5, store.serialize_cdr(store.types[name](ros.header(1), 7), name))

    def counts(**options):
        return [
            (topic, t, message.bees)
            for topic, t, message in Bag(tmp_path / "a", **options).messages(["/count"])
        ]

    assert counts() == [("/count", 5, 7)]
    with closing(sqlite3.connect(next((tmp_path / "a").glob("*.db3")), isolation_level=None)) as database:
        database.execute("DROP TABLE message_definitions")
    assert counts(definitions={name: text}) == [("/count", 5, 7)]
    with pytest.raises(InputError, match="no usable definition of bees/msg/Count"):
        counts()


REAL = {
    "db3-split-nometa": 3177,
    "db3-v4-empty": 0,
    "db3-v4-split": 6074,
    "db3-v4-zstd-file": 775,
    "db3-v4-zstd-message": 1127,
    "db3-v5-qos-mismatch": 150,
    "db3-v8-services": 2,
    "db3-v9-zstd-file": 6,
    "mcap-split-nometa": 3177,
    "mcap-v4-split": 6074,
    "mcap-v6": 5,
    "mcap-v7-pressure": 15,
    "mcap-v7-testmsgs": 7,
    "mcap-v8-services": 2,
    "mcap-v9-zstd-file": 6,
    "ros1-bz2-lz4/example-bz2.bag": 8647,
    "ros1-bz2-lz4/example-lz4.bag": 8647,
    "ros1-bz2-lz4/no-messages.bag": 0,
}


@pytest.mark.parametrize(("name", "count"), REAL.items())
def test_real_containers_give_every_message_and_say_that_none_is_an_image(data, caplog, name, count):
    definitions = {
        "test_msgs/msg/Empty": "",
        "test_msgs/msg/BasicTypes": "bool a\nbyte b\nchar c\nfloat32 d\nfloat64 e",
    }
    definitions["test_msgs/msg/BasicTypes"] += "".join(
        f"\n{sign}int{bits} {sign}n{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")
    )
    with Bag(data / "formats" / name, definitions) as bag:
        topics = [topic for topic in bag.topics if "_service_event" not in topic]
        assert sum(1 for _ in bag.messages(topics)) == count
    assert not caplog.text
    with pytest.raises(InputError, match="holds no camera images"):
        open_source(data / "formats" / name)


def test_a_folder_of_several_bags(data):
    with pytest.raises(InputError, match=r"name one of compressed.bag, compressedDepth.bag, raw.bag"):
        open_source(data / "formats" / "ros1-spot-images")
