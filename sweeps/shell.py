"""Words of the commands that are printed for a user to paste."""

from __future__ import annotations

import re
import shlex
import sys


def quoted(word: str) -> str:
    """For this platform's shell. cmd takes single quotes for part of a name. A name on Windows has
    no double quote, but within those PowerShell would expand $ and `, which cmd leaves alone."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    if re.search(r'[$`%"]', word):
        return "'" + word.replace("'", "''") + "'"  # only PowerShell can take it
    return '"' + word.rstrip("\\") + '"'
