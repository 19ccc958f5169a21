"""Read MCAP and ROS 1 files from front to back, for when a power cut has left them without an index."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from bee_tracking.sources.bags.records import (
    MAX_RECORD_BYTES,
    Channel,
    CutShortError,
    Record,
    inflate,
    make_channel,
    open_written,
    read_exactly,
)

MCAP_MAGIC = b"\x89MCAP0\r\n"
ROS1_MAGIC = b"#ROSBAG V2.0\n"

_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 2, 3, 4, 5, 6
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


def scan_mcap(path: Path) -> Iterator[Record]:
    """Every whole message, and then `CutShortError` unless the file was sound."""
    with open_written(path) as file:
        file.read(len(MCAP_MAGIC))
        scanner = _McapScanner()
        yield from scanner.scan(file, in_chunk=False)
        if not scanner.ended or scanner.damaged:
            raise CutShortError


def scan_ros1(path: Path) -> Iterator[Record]:
    """Every whole message, and then `CutShortError`, since only a file without a sound index comes here."""
    with open_written(path) as file:
        file.read(len(ROS1_MAGIC))
        yield from _ros1_records(file, {}, in_chunk=False)
    raise CutShortError


def _unpack(file: BinaryIO, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, read_exactly(file, struct.calcsize(layout)))


def _sized(file: BinaryIO) -> bytes:
    return read_exactly(file, *_unpack(file, "<I"))


def _text(file: BinaryIO) -> str:
    return _sized(file).decode(errors="replace")


def _has_more(file: BinaryIO) -> bool:
    more = bool(file.read(1))
    file.seek(-more, io.SEEK_CUR)
    return more


class _McapScanner:
    def __init__(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel] = {}
        self.ended = self.damaged = False

    def scan(self, file: BinaryIO, in_chunk: bool) -> Iterator[Record]:
        while not self.ended and _has_more(file):
            kind, size = _unpack(file, "<BQ")
            if kind == _MCAP_CHUNK and not in_chunk:
                yield from self._chunk(io.BytesIO(file.read(min(size, MAX_RECORD_BYTES))))
                continue
            if kind == 0:
                raise CutShortError
            body = io.BytesIO(read_exactly(file, size))
            if kind == _MCAP_MESSAGE:
                channel, _, arrival, _ = _unpack(body, "<HIQQ")
                if channel in self._channels:
                    yield self._channels[channel], arrival, body.read()
            else:
                self._note(kind, body)

    def _note(self, kind: int, body: BinaryIO) -> None:
        if kind == _MCAP_SCHEMA:
            (schema,), name, _, definition = _unpack(body, "<H"), _text(body), _text(body), _text(body)
            self._schemas[schema] = name, definition
        elif kind == _MCAP_CHANNEL:
            (channel, schema), topic, encoding = _unpack(body, "<HH"), _text(body), _text(body)
            self._channels[channel] = make_channel(
                topic, *self._schemas.get(schema, ("", "")), encoding == "ros1"
            )
        self.ended = kind == _MCAP_FOOTER

    def _chunk(self, body: BinaryIO) -> Iterator[Record]:
        """A cut chunk gives its first messages. A whole one that fails its checksum gives none."""
        _, _, size, checksum = _unpack(body, "<QQQI")
        codec, (stored,) = _text(body), _unpack(body, "<Q")
        content = inflate(body.read(min(stored, MAX_RECORD_BYTES)), codec)
        self.damaged |= len(content) != size
        try:
            if len(content) == size and checksum not in (0, zlib.crc32(content)):
                raise CutShortError
            yield from self.scan(io.BytesIO(content), in_chunk=True)
        except CutShortError:
            self.damaged = True


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    file, fields = io.BytesIO(data), {}
    while _has_more(file):
        name, _, value = _sized(file).partition(b"=")
        fields[name] = value
    return fields


def _ros1_records(file: BinaryIO, channels: dict[bytes, Channel], in_chunk: bool) -> Iterator[Record]:
    """A chunk that was never closed has size 0, and its records follow it as if they stood outside."""
    while _has_more(file):
        header = _ros1_fields(_sized(file))
        kind, connection = header.get(b"op"), header.get(b"conn", b"")
        if kind is None:
            raise CutShortError
        if kind == _ROS1_CHUNK and not in_chunk:
            stored = file.read(min(*_unpack(file, "<I"), MAX_RECORD_BYTES))
            content = inflate(stored, header.get(b"compression", b"").decode(errors="replace"))
            yield from _ros1_records(io.BytesIO(content), channels, in_chunk=True)
            continue
        data = _sized(file)
        if kind == _ROS1_CONNECTION:
            fields = _ros1_fields(data) | header
            texts = (
                fields.get(n, b"").decode(errors="replace")
                for n in (b"topic", b"type", b"message_definition")
            )
            topic, type_name, definition = texts
            channels[connection] = make_channel(topic, type_name, definition, is_ros1=True)
        elif kind == _ROS1_MESSAGE and connection in channels:
            seconds, nanoseconds = _unpack(io.BytesIO(header.get(b"time", b"")), "<II")
            yield channels[connection], seconds * 10**9 + nanoseconds, data
