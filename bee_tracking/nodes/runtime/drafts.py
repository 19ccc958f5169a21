"""Send large messages straight from NumPy's arrays.

rclpy builds an object for each item of a sequence, and copies each image twice before DDS sees it. A draft
holds its long sequences as arrays. A node in the same process reads them as they are, and DDS gets the
message in its wire format, which is CDR: the fields in order, each aligned to its own size.
"""

import struct
import sys
from typing import Any

import numpy as np

_ENCAPSULATION = bytes([0, sys.byteorder == "little", 0, 0])
_NUMBERS = {
    "boolean": "?",
    "uint8": "B",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "float": "f",
    "double": "d",
}


class Draft:
    """Reads like `message`, except for the `fields` given.

    Each of those is a draft, or an array whose items are laid out as CDR lays out those of the sequence.
    """

    def __init__(self, message: Any, **fields: Any) -> None:
        self._message = message
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._message, name)

    def serialised(self) -> bytes:
        writer = _Writer()
        writer.write_message(self)
        return b"".join(writer.parts)


class _Writer:
    def __init__(self) -> None:
        self.parts: list[Any] = [_ENCAPSULATION]
        self._length = 0

    def write_message(self, message: Any) -> None:
        for name, kind in message.get_fields_and_field_types().items():
            self._write(getattr(message, name), kind)

    def _write(self, value: Any, kind: str) -> None:
        if kind in _NUMBERS:
            packed = struct.pack(f"={_NUMBERS[kind]}", value)
            self._add(packed, len(packed))
        elif kind == "string":
            text = value.encode() + b"\0"
            self._write(len(text), "uint32")
            self._add(text, 1)
        elif not kind.startswith("sequence<"):
            self.write_message(value)
        else:
            self._write(len(value), "uint32")
            if isinstance(value, np.ndarray) and len(value):
                self._add(value.view(np.uint8).data, value.dtype.alignment)
            else:
                for item in value:
                    self._write(item, kind.removeprefix("sequence<").removesuffix(">"))

    def _add(self, data: Any, alignment: int) -> None:
        padding = -self._length % alignment
        self.parts += (bytes(padding), data) if padding else (data,)
        self._length += padding + len(data)
