"""Read sqlite3 bag files.

SQLite itself is used, since rosbags refuses a cut file and overlooks the log that a crash leaves.
"""

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from bee_tracking.sources.bags.records import Channel, CutShortError, Record, make_channel

SQLITE_MAGIC = b"SQLite format 3\0"

_COUNTS = "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
_BY_TIME = "SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({}) ORDER BY timestamp, id"
_AS_WRITTEN = "SELECT topic_id, timestamp, data FROM messages NOT INDEXED"


def count_messages(path: Path) -> Counter[Channel]:
    """Raises `sqlite3.Error` unless the file is sound."""
    with closing(_connect(path)) as database:
        channels = _channels(database)
        counts = Counter(dict.fromkeys(channels.values(), 0))
        for topic, count in database.execute(_COUNTS):
            counts[channels[topic]] += count
        if path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
            raise sqlite3.DatabaseError("the last page is cut short")
        return counts


def read_database(path: Path, topics: Collection[str]) -> Iterator[Record]:
    with closing(_connect(path)) as database:
        channels = {key: channel for key, channel in _channels(database).items() if channel.topic in topics}
        query = _BY_TIME.format(",".join("?" * len(channels)))
        for topic, arrival, data in database.execute(query, list(channels)):
            yield channels[topic], arrival, data


def scan_database(path: Path) -> Iterator[Record]:
    """The messages up to the damage, and then `CutShortError`.

    SQLite fills a cut page with zeros, so a message counts only once the next one has been read.
    """
    previous = None
    with suppress(sqlite3.Error, UnicodeError), closing(_connect(path)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Opens a file that is shorter than its header says.
        channels = _channels(database)
        for topic, arrival, data in database.execute(_AS_WRITTEN):
            if topic not in channels or not isinstance(arrival, int) or not isinstance(data, bytes):
                break
            if previous:
                yield previous
            previous = channels[topic], arrival, data
    raise CutShortError


def _connect(path: Path) -> sqlite3.Connection:
    """Read-only. Without a log to replay, `immutable` keeps SQLite from creating files beside the bag."""
    log = path.with_name(f"{path.name}-wal")
    mode = "mode=ro" if log.is_file() and log.stat().st_size else "immutable=1"
    return sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True, check_same_thread=False)


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions = {}
    with suppress(sqlite3.Error):  # Bags from before Iron have none.
        definitions = dict(
            database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
        )
    rows = database.execute("SELECT id, name, type FROM topics")
    return {
        key: make_channel(str(name), str(kind), str(definitions.get(kind, ""))) for key, name, kind in rows
    }
