"""Read YAML into dicts, lists and strings.

Values stay strings until their reader, which knows their type, converts them. YAML's own guesses would make
010 eight, 1:30 ninety and 1e-3 a word.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from bee_tracking.errors import InputError
from bee_tracking.files.text import read_text

MAX_NESTING = 32
MAX_CHARACTERS = 1 << 20
MAX_VALUES = 200_000
"""Counted after expanding aliases, by which a few lines can stand for billions of values."""

# OpenCV writes "%YAML:1.0", which is not YAML.
_VERSION_DIRECTIVE = re.compile(r"\A%YAML.*")
_INDENTATION = re.compile(r"^[ \t\u00a0]+", re.MULTILINE)


def read_yaml(path: Path) -> Any:
    return parse_yaml(read_text(path), path)


def parse_yaml(text: str, path: Path) -> Any:
    """The one document in `text`, or "" if there is none. `path` names it in errors."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: over {MAX_CHARACTERS} characters, too large for a file of settings")
    text = _INDENTATION.sub(
        lambda m: m[0].replace("\u00a0", " ").expandtabs(), _VERSION_DIRECTIVE.sub("", text)
    )
    try:
        _check_nesting(text, path)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML ({error.problem}); mend that line") from error
    except yaml.YAMLError as error:
        raise InputError(
            f"{path}: holds characters that YAML does not allow; save it as plain text"
        ) from error
    return "" if root is None else _Builder(path).build(root, 0)


def _check_nesting(text: str, path: Path) -> None:
    """Done on the stream of events, before the composer would recurse."""
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_NESTING:
            raise InputError(f"{path}: nested more than {MAX_NESTING} levels deep; check the path")


class _Builder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self._values += 1
        if depth > MAX_NESTING or self._values > MAX_VALUES:
            raise InputError(f"{self._path}: expands to over {MAX_VALUES} values or {MAX_NESTING} levels")
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        return self._mapping(node, depth) if isinstance(node, yaml.MappingNode) else node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, value = str(self.build(key_node, depth + 1)), self.build(value_node, depth + 1)
            if key == "<<" and isinstance(value, dict):
                inherited |= value
            elif key in own:
                raise InputError(
                    f"{self._path}, line {key_node.start_mark.line + 1}: {key} is given twice; keep one"
                )
            else:
                own[key] = value
        return inherited | own
