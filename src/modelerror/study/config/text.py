"""Read YAML as people write it. Values stay text: only the config model gives them types."""

import codecs
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from modelerror.base.errors import InputError
from modelerror.base.files import FilePath

MAX_BYTES = 200_000
_MAX_VALUES, _MAX_DEPTH = 50_000, 12
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WHOLE_NUMBER_KEYS = {"members", "interval_multiples", "sites"}


def read_file(path: FilePath) -> dict[str, Any]:
    found = parse(_read_text(path), str(path))
    if not isinstance(found, dict | None):
        raise InputError(f"{path} must hold lines of 'key: value'")
    return found or {}


def _read_text(path: FilePath) -> str:
    """Read UTF-8, UTF-16 or UTF-32, or any 8-bit encoding if only comments go beyond ASCII."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, the limit for a config")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw:
        encoding = "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    text = raw.decode(encoding, errors="replace").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def parse(text: str, source: str, path: tuple[str, ...] = ()) -> Any:
    """Parse YAML into nested dicts and lists of strings and None."""
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    return None if root is None else _Walk(text, source).value(root, path)


class _Walk:
    def __init__(self, text: str, source: str) -> None:
        self.text, self.source, self.seen, self.characters = text, source, 0, 0

    def refuse(self, node: yaml.Node, path: tuple[str, ...], why: str) -> InputError:
        line = node.start_mark.line + 1
        return InputError(f"{self.source}, line {line}: {'.'.join(path) or 'config'}: {why}")

    def value(self, node: yaml.Node, path: tuple[str, ...], depth: int = 0) -> Any:
        self.seen += 1
        if self.seen > _MAX_VALUES or depth > _MAX_DEPTH:
            raise self.refuse(node, path[:3], "too many values, or nested too deeply")
        self.count_text(node, path)
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, path, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            if node.flow_style and not _WHOLE_NUMBER_KEYS & set(path[-1:]):
                self.check_commas(node, path)
            return [self.value(item, path, depth + 1) for item in node.value]
        text = node.value.strip()
        if "\ufffd" in text:
            raise self.refuse(node, path, f"{text!r} is not UTF-8; save the file as UTF-8")
        if re.fullmatch(r"[-+]?\d*,\d+(e[-+]?\d+)?", text):
            raise self.comma(node, path, text)
        return None if text in ("", "~", "null", "Null", "NULL") else text

    def count_text(self, node: yaml.Node, path: tuple[str, ...]) -> None:
        """An alias repeats its text."""
        self.characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if self.characters > 2 * MAX_BYTES:
            why = f"with its aliases written out, it is over {2 * MAX_BYTES:,} characters"
            raise self.refuse(node, tuple(key[:40] for key in path[:3]), why)

    def mapping(self, node: yaml.MappingNode, path: tuple[str, ...], depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for (key, item), before in zip(node.value, [None, *node.value], strict=False):
            if not isinstance(key, yaml.ScalarNode):
                raise self.refuse(key, path, "a key must be a word")
            self.count_text(key, path)
            if before and node.flow_style and self.split_number(before[1], key):
                raise self.comma(key, (*path, before[0].value), f"{before[1].value},{key.value}")
            if key.value in own:
                raise self.refuse(key, (*path, key.value), "the key is repeated; give it once")
            own[key.value] = self.value(item, (*path, key.value), depth)
        return own.pop("<<") | own if isinstance(own.get("<<"), dict) else own

    def split_number(self, left: yaml.Node, right: yaml.Node) -> bool:
        """Tell whether two nodes stand in the text as digits, a comma and digits."""
        written = self.text[left.start_mark.index : right.end_mark.index]
        return bool(re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", written))

    def check_commas(self, node: yaml.SequenceNode, path: tuple[str, ...]) -> None:
        """`[0,5, 1]`, `[0,05]` and `[0,2,0,4]` give themselves away. `[0,5]` cannot."""
        items = node.value
        spaced = re.search(r",\s", self.text[node.start_mark.index : node.end_mark.index])
        zeros = sum(item.value == "0" for item in items)
        for left, right in pairwise(items):
            if self.split_number(left, right) and (
                spaced or re.match(r"0\d", right.value) or zeros > 1
            ):
                raise self.comma(left, path, f"{left.value},{right.value}")

    def comma(self, node: yaml.Node, path: tuple[str, ...], written: str) -> InputError:
        fix = f"write {written.replace(',', '.')}, or [{written.replace(',', ', ')}] for a list"
        return self.refuse(node, path, f"{written} looks like a decimal comma; {fix}")
