"""What the benchmarks do with their figures. Nothing is timed here."""

import pytest
from click.testing import CliRunner
from support.helpers import ROOT

from benchmarks import counting, hardware, report, results
from benchmarks.__main__ import main
from benchmarks.results import Race, Row, Run, Timing

ROUNDS = [1.0, 1.02, 0.97]


def saved(path, ours, memory=100):
    race = Race("t", "work", "AVX2", Timing("rival", [9.0, 9.18, 8.73]), Timing("ours", ours), 10)
    results.save(path, "suite", Run.here([race, Row("m", {"Case": "big"}, {"MB": [memory]})]))
    return str(path)


@pytest.mark.parametrize(
    ("rounds", "memory", "verdicts"),
    [
        ([1.2, 1.25, 1.3], 100, ["worse", "within"]),
        ([1.0, 1.3, 1.4], 110, ["within", "within"]),
        ([0.5, 0.6, 0.7], 130, ["better", "worse"]),
    ],
)
def test_a_change_is_flagged_only_beyond_the_noise(tmp_path, rounds, memory, verdicts):
    files = saved(tmp_path / "old.json", ROUNDS), saved(tmp_path / "new.json", rounds, memory)
    result = CliRunner().invoke(main, ["compare", *files])
    assert [line.split()[1] for line in result.stdout.splitlines()] == verdicts
    assert result.exit_code == ("worse" in verdicts)


def test_a_table_shows_a_miss(tmp_path):
    saved(tmp_path / "a.json", ROUNDS)
    page = report.filled("<!-- table: t -->\nold\n<!-- end -->", results.load(tmp_path / "a.json"))
    assert "| 9.00x | 9.00 to 9.00 | 10x, **missed** |" in page
    assert "old" not in page


def test_the_manual_shows_the_recorded_results():
    runs = results.load(ROOT / "benchmarks/results.json")
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for name, table in report.tables(runs).items():
        assert f"<!-- table: {name} -->\n{table}<!-- end -->" in manual


@pytest.mark.parametrize("lanes", [None, 1])
def test_the_operations_of_a_known_kernel_are_counted(lanes):
    counted = counting.operations(lambda: hardware.peak(64), lanes)[hardware.Peak()]
    assert counted == pytest.approx(64 * hardware.PEAK_OPERATIONS, rel=1e-3)
