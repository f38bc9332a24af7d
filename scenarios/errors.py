"""The errors that a user can mend."""


class InputError(ValueError):
    """A setting or a file is wrong. The message is one line that names the cause and the fix."""


class SetupError(RuntimeError):
    """The machine lacks something. The message names what to install."""


class RunError(RuntimeError):
    """A run cannot go on: SUMO or a host has stopped."""


class PluginError(RunError):
    """A user's plug-in raised, or returned something illegal. The message names it."""
