"""Runs the manual. A block whose first line is `# NAME.ext` is saved as that file, Python blocks
are run, and so are the dynsweep lines of sh blocks. Console blocks need a cluster or a browser."""

import inspect
import re
import shlex
import shutil
import tomllib
from pathlib import Path
from unittest import mock

import dynsweep as dsw
import pytest
from dynsweep.kernels.tableaus import METHODS
from dynsweep.sweeps.measures import MEASURES
from helpers import ROOT
from inputs import dynsweep

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    return [x for x in re.findall(r"\]\(([^)\s]+)\)", text) if "://" not in x]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", x.lower()).replace(" ", "-") for x in headings}


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and Path(words[0]).name == "dynsweep":
            words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
            result = dynsweep(*words[1:])
            assert result.returncode == 0, f"{line}\n{result.stderr}"
            if target:
                Path(target).write_text(result.stdout, encoding="utf-8")


@each_page
@mock.patch.dict(METHODS)  # a page adds to these
@mock.patch.dict(MEASURES)
def test_the_code_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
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


@each_page
def test_the_links_lead_somewhere(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) <= {ROOT / link.partition("#")[0] for link in links(PAGES[0])}


@pytest.mark.parametrize("name", dsw.__all__)
def test_the_reference_has_every_name_and_argument(name):
    code = re.findall(r"`([^`]+)`", prose(ROOT / "docs/api.md"))
    plain = name in ("InputError", "Model")
    arguments = [] if plain else inspect.signature(getattr(dsw, name)).parameters.values()
    named = {name, *(x.name for x in arguments if x.kind is not x.VAR_KEYWORD)}
    assert named <= set(re.findall(r"\w+", " ".join(code)))
