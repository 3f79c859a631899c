"""The one small sweep that the tests of stores and clusters share."""

LOGISTIC = """\
title = "Logistic map"

[model]
kind = "map"
[model.equations]
x = "r*x*(1 - x)"

[parameters]
r = {{ start = 2.5, stop = 4.1, num = {rows} }}

[initial]
x = {{ start = 0.1, stop = 0.9, num = {columns} }}

[time]
transient = 200
duration = {duration}

[measure.lyapunov]
"""


def write_spec(folder, rows=12, columns=5, duration=400, name="spec.toml"):
    path = folder / name
    path.write_text(LOGISTIC.format(rows=rows, columns=columns, duration=duration))
    return path


def stamps(store):
    """What changes if a finished tile is written again."""
    markers = (x for x in store.glob("status/c/**/*") if x.name.isdecimal() and x.is_file())
    return {x: (x.stat().st_ino, x.stat().st_mtime_ns) for x in markers}


def call(*arguments):
    """Run a command in this process, which is quicker, and lets its exceptions through."""
    from click.testing import CliRunner
    from dynsweep.sweeps.cli import cli

    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
