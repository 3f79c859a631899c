"""What the engine refuses, and what it cannot do."""


class InputError(ValueError):
    """The user's input is at fault. The message gives the cause and the cure."""


class StorageError(OSError):
    """A store could not be read or written."""


class ClusterError(OSError):
    """A scheduler or its workers cannot do the run."""
