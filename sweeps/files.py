"""Reads spec files, however an editor saved them."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path

from ..engine.errors import InputError
from .errors import about, shown
from .tables import Document, flattened

_MOST_BYTES = 64 * 2**20
# UTF-32's marks begin like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text with plain line ends. Bytes that cannot be decoded become U+FFFD."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read it: {getattr(error, 'strerror', error)}; check the path"
        ) from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"it is larger than {_MOST_BYTES >> 20} MiB; is it the right file?")
    text = content.decode(encoding or _encoding(content), errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content.rstrip(b"\0").count(0) > len(content) / 8:  # no mark, but ASCII with wide letters
        width = 32 if b"\0\0\0" in content else 16
        return f"utf-{width}-{'le' if content[1::2].count(0) > content[::2].count(0) else 'be'}"
    return "utf-8"


def read_toml(path: Path) -> Document:
    with about(path):
        document = parse_toml(read_text(path))
        # An unknown code page does no harm in a comment. Anywhere else, a guess might.
        for keys, value in flattened(document).items():
            if "\ufffd" in f"{keys}{value}":
                raise InputError(f"{'.'.join(keys)} is not in UTF-8; save the file as UTF-8")
        return document


def parse_toml(text: str) -> Document:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets nest too deeply to read") from None
    except ValueError as error:
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise InputError("a number has thousands of digits; write it as in 1.5e20") from None
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        raise InputError(
            f"not valid TOML: {error} in {shown(line.strip())}; {_cure(error, line)}"
        ) from None


def _cure(error: ValueError, line: str) -> str:
    if "overwrite" in str(error) or "twice" in str(error):
        return "it is defined twice, so remove one"
    if "\ufffd" in line or "\0" in line:
        return "save the file as UTF-8"
    if not line.partition("#")[0].isascii():
        return 'use plain spaces and straight quotes, and put a name such as "μ" in quotes'
    if line.lstrip().startswith("```"):
        return "remove the ``` lines that were copied with it"
    if re.match(r"\s*(\w+'|d\w+/dt|\w+\(.*\))\s*=", line):
        return 'the key of an equation is its state alone, as in x = "-x"'
    if "\\" in line:
        return "write a path with /, and text with \\ in single quotes"
    if re.search(r"[=\[,]\s*-?(\.\d|\d+\.(?!\d))|=\s*-?\d+,\d+\s*$", line):
        return "write a number with a point and digits on both sides of it, as in 0.5"
    return 'write key = value, with text and expressions in quotes, as in b = "8/3"'


def apply_setting(document: Document, setting: str) -> None:
    """Apply one `key.key=value` of the command line."""
    with about(f"--set {shown(setting)}"):
        key, equals, value = setting.partition("=")
        *parents, last = keys = [part.strip().strip("\"'") for part in key.split(".")]
        if not (equals and all(keys) and value.strip() and setting.isprintable()):
            raise InputError("write KEY=VALUE, as in parameters.b=2 or measure.period={}")
        table = document
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{parent} is not a table; set all of it")
        try:
            table[last] = parse_toml(f"value = {value}")["value"]
        except InputError:
            if value.lstrip()[:1] in "[{\"'":
                raise
            table[last] = value.strip()  # the shell has eaten the quotes
