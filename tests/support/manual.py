"""Runs a page of the manual. A block whose first line is `# NAME.ext` is saved as that file,
Python blocks are run, and so are the dynsweep lines of sh blocks. Console blocks need a cluster or
a browser."""

import re
import shlex
import tomllib
from pathlib import Path
from unittest import mock

from dynsweep.kernels.tableaus import METHODS
from dynsweep.sweeps.measures import MEASURES

from support.inputs import dynsweep

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and Path(words[0]).name == "dynsweep":
            words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
            result = dynsweep(*words[1:])
            assert result.returncode == 0, f"{line}\n{result.stderr}"
            if target:
                Path(target).write_text(result.stdout, encoding="utf-8")


@mock.patch.dict(METHODS)  # a page adds to these
@mock.patch.dict(MEASURES)
def run_page(page):
    """In the working directory."""
    names = {"__name__": "__main__"}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
        if language == "toml":
            assert tomllib.loads(text)
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "sh":
            run_commands(text)
