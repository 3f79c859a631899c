"""Runs the suites named on the command line, or all of them."""

import importlib
import platform
import sys

from dynsweep.kernels import target

SUITES = ("sweeps", "counts", "cluster", "attractors", "atlas", "flows", "fits")


def main() -> None:
    unknown = set(sys.argv[1:]) - set(SUITES)
    if unknown:
        sys.exit(f"unknown suite {unknown.pop()}; choose from {', '.join(SUITES)}")
    print(f"{target.current().cpu}, Python {platform.python_version()}")
    for name in sys.argv[1:] or SUITES:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f".{name}", __package__).main()


if __name__ == "__main__":
    main()
