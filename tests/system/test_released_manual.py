"""The programs of each released manual still run. The fixtures are never edited."""

import shutil

import pytest
from support.helpers import ROOT
from support.manual import run_page

PAGES = sorted((ROOT / "tests/fixtures").glob("manual_*/*.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_the_code_runs(page, tmp_path, monkeypatch):
    shutil.copytree(page.parent / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_page(page)
