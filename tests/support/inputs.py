"""What the tests of specs, expressions and the command line share."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest import mock

import pytest
from dynsweep.kernels.symbolic.graph import in_order
from dynsweep.kernels.symbolic.operations import OPERATIONS
from dynsweep.kernels.systems.equations import TIME
from dynsweep.sweeps.cli import main

# A fixed point, a 2-cycle, chaos and divergence.
LOGISTIC = """\
title = "Logistic"
[model]
kind = "map"
[model.equations]
x = "r*x*(1 - x)"
[parameters]
r = [2.5, 3.2, 3.9, 4.5]
[initial]
x = 0.3
[time]
transient = 500
duration = 2000
"""


def dynsweep(*arguments):
    """Run the command line in this process, which saves a second or two of imports."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["dynsweep", *map(str, arguments)]),
        mock.patch("signal.signal"),  # Ctrl-C stays pytest's
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return CompletedProcess(arguments, stop.value.code or 0, out.getvalue(), err.getvalue())


def assert_refused(result, *words):
    """Exit 2, and one short line that holds the words."""
    assert (result.returncode, result.stdout) == (2, ""), result
    assert result.stderr.count("\n") == 1 and len(result.stderr) < 400, result.stderr
    for word in words:
        assert word in result.stderr, result.stderr


def value_of(node, **names):
    """A graph's value in Python's floats, with no kernel to compile."""
    values = {}
    for x in in_order([node]):
        operands = [values[operand] for operand in x.operands]
        if not operands:
            values[x] = x.value if x.is_constant else names["t" if x is TIME else x.name]
        elif x.operation == "where":
            values[x] = operands[1] if operands[0] else operands[2]
        else:
            values[x] = float(OPERATIONS[x.operation].on_floats(*operands))
    return values[node]
