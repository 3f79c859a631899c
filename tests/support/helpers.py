"""What the tests share."""

import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def words(flags):
    """A CF flag array as its meanings: a word, or nested lists of words."""
    return np.array(flags.attrs["flag_meanings"].split())[flags.values].tolist()


def assert_same_bits(one, other):
    assert set(one.variables) == set(other.variables)
    for name in one.data_vars:
        assert one[name].dims == other[name].dims, name
        assert one[name].dtype == other[name].dtype, name
        np.testing.assert_array_equal(one[name].values, other[name].values, err_msg=name)
        if one[name].dtype.kind == "f":  # the signs of 0 and NaN too
            assert (np.signbit(one[name].values) == np.signbit(other[name].values)).all(), name


def command(*arguments, **options):
    """Run the command line in a process of its own."""
    return subprocess.run(
        [sys.executable, "-m", "dynsweep", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )
