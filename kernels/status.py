"""What became of a point."""

from enum import IntEnum


class Status(IntEnum):
    PENDING = 0
    OK = 1
    DIVERGED = 2
    UNDEFINED = 3
    STALLED = 4


# Lanes and tables hold every number as a double.
OK, DIVERGED = float(Status.OK), float(Status.DIVERGED)
UNDEFINED, STALLED = float(Status.UNDEFINED), float(Status.STALLED)
# No result has this one: the point is begun again, with the stiff method.
STIFF = 100.0
