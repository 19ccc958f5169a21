"""The five moving parts of a bee's head, and the three kinds that they belong to."""

from enum import IntEnum


class Part(IntEnum):
    """In the order in which they stand, from the image's left when the mouthparts point up."""

    LEFT_ANTENNA = 0
    LEFT_MANDIBLE = 1
    PROBOSCIS = 2
    RIGHT_MANDIBLE = 3
    RIGHT_ANTENNA = 4


class Kind(IntEnum):
    """The paper's classes."""

    ANTENNA = 0
    MANDIBLE = 1
    PROBOSCIS = 2


PART_NAMES = tuple(part.name.lower() for part in Part)
KIND_OF = (Kind.ANTENNA, Kind.MANDIBLE, Kind.PROBOSCIS, Kind.MANDIBLE, Kind.ANTENNA)
ANTENNAE = [Part.LEFT_ANTENNA, Part.RIGHT_ANTENNA]
MANDIBLES = [Part.LEFT_MANDIBLE, Part.RIGHT_MANDIBLE]
UNSEEN = -1
"""Stands for a part that has no blob in a frame."""
