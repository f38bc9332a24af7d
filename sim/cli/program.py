"""The `taxibid` program. Exit status: 0 done, 2 bad input, 1 anything else."""

import functools
import io
import os
import pkgutil
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from scenarios.errors import DiskFullError, InputError, RunError, SetupError, naming_full_disk
from sim.cli import commands
from sim.startup import start_quickly

FIRST_COMMANDS = ("run", "check", "list")


def _fail(message: object, status: int) -> NoReturn:
    print("error:", *str(message).splitlines(), file=sys.stderr)
    raise typer.Exit(status)


def _drop_output() -> None:
    """Discard the unwritten output, or Python would try again when it exits, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with naming_full_disk("the file that takes the output", "redirect it elsewhere"):
                command(**arguments)
                sys.stdout.flush()
        except InputError as error:
            _fail(error, 2)
        except BrokenPipeError:
            _drop_output()  # The reader has had enough, as `head` does.
        except DiskFullError as error:
            try:
                sys.stdout.flush()
            except OSError:
                _drop_output()
            _fail(error, 1)
        except (SetupError, RunError, OSError) as error:
            _fail(error, 1)
        except KeyboardInterrupt as interrupt:
            _fail(str(interrupt) or "interrupted", 1)

    return guarded


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("taxibid", version("taxibid"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """A laboratory for shared self-driving taxis that plan for themselves and bid for riders."""


def build_app() -> typer.Typer:
    """The program, with a command for each module of `sim.cli.commands`. Its `command` does the work."""
    app = typer.Typer(
        callback=_options,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*(name for name in FIRST_COMMANDS if name in names), *names]):
        app.command(name)(_with_plain_errors(import_module(f"{commands.__name__}.{name}").command))
    return app


def main() -> None:
    """Run the command that `sys.argv` gives, and exit."""
    start_quickly()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # As standard error does. An id or a file's name may have a letter that the encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = build_app()(prog_name="taxibid", args=sys.argv[1:] or ["--help"], standalone_mode=False)
    except Exception as error:
        # A wrong option. Typer does not export the class, and would print its usage around the message.
        if not hasattr(error, "format_message"):
            raise
        print("error:", error.format_message(), "See --help.", file=sys.stderr)
        status = 2
    sys.exit(status)
