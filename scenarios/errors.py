"""The errors that a user can mend."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A setting or a file is wrong. The message is one line that names the cause and the fix."""


class BadRowError(Exception):
    """A fault in one row of a file, whose reader adds the file and the line.

    `reason` is the same for every row with this fault, and `detail` says what this row holds.
    """

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(f"{reason} ({detail})" if detail else reason)
        self.reason, self.detail = reason, detail


class SetupError(RuntimeError):
    """The machine lacks something. The message names what to install."""


class RunError(RuntimeError):
    """A run cannot go on: SUMO or a host has stopped."""


class PluginError(RunError):
    """A user's plug-in raised, or returned something illegal. The message names it."""


class DiskFullError(RunError, OSError):
    """There is no room for a file. The message names the place and the remedy."""


@contextmanager
def naming_full_disk(place: object, remedy: str) -> Iterator[None]:
    """Name `place` in the error if its disk is full, which the system's own error does not."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise DiskFullError(
            f"cannot write to {place}: {os.strerror(error.errno)}; make room there, or {remedy}"
        ) from None
