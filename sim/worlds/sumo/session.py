"""Starting and ending SUMO: in this process through libsumo, or as a program through TraCI."""

import contextlib
import ctypes
import io
import os
import platform
import socket
import subprocess
import sys
import weakref
from pathlib import Path
from typing import Any, ClassVar

from scenarios.errors import InputError, RunError, SetupError
from scenarios.sumo.paths import SumoPaths
from scenarios.sumo.programs import environment, first_error, program, require_system_libraries

GLIBC_M_MXFAST = 1
LOADING_S = 120
CONNECT_TRIES = 3000
CONNECT_PAUSE_S = 0.1


class SumoSession:
    """A running SUMO. `api` is libsumo or a TraCI connection, which have the same calls."""

    _holding_libsumo: ClassVar["weakref.finalize[..., SumoSession] | None"] = None

    def __init__(self, options: list[str], log: Path, gui: bool, paths: SumoPaths) -> None:
        self.api: Any
        self.errors: tuple[type[Exception], ...]
        """A refused command."""
        self.fatal_errors: tuple[type[Exception], ...]
        self._finalizer: weakref.finalize[..., SumoSession]
        self.log, self._paths = log, paths
        holder = SumoSession._holding_libsumo
        # libsumo holds one simulation in a process, so a second open model gets a program of its own.
        if gui or (holder and holder.alive):
            self._start_program("sumo-gui" if gui else "sumo", options)
        else:
            self._start_library(options)

    def close(self) -> None:
        self._finalizer()
        self._paths.close()

    def _start_library(self, options: list[str]) -> None:
        try:
            # It prints a warning about pyarrow's version, which concerns only Parquet outputs.
            with contextlib.redirect_stdout(io.StringIO()):
                import libsumo
        except ImportError as error:
            require_system_libraries()
            raise SetupError(f"libsumo does not load ({error}); reinstall taxibid") from None
        self.api, self.errors, self.fatal_errors = (
            libsumo,
            (libsumo.TraCIException,),
            (libsumo.FatalTraCIError,),
        )
        _free_small_blocks_at_once()
        try:
            libsumo.start(["sumo", *options, "--error-log", self._paths.plain(self.log)])
        except (*self.errors, *self.fatal_errors) as error:
            cause = _first_error_in(self.log) or _loading_error(options) or error
            raise InputError(f"SUMO could not load the scenario: {cause}") from None
        self._finalizer = SumoSession._holding_libsumo = weakref.finalize(self, libsumo.close)

    def _start_program(self, name: str, options: list[str]) -> None:
        import traci

        if name == "sumo-gui" and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise SetupError("sumo-gui needs a display, and DISPLAY is not set; run without --gui")
        self.errors, self.fatal_errors = (traci.TraCIException,), (traci.FatalTraCIError, ConnectionError)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        # With no-warnings, only --error-log gets the warnings. The console has why the program did not start.
        logging = "--error-log", self._paths.plain(self.log)
        console = self._paths.folder / "console.txt"
        with console.open("w") as log:
            # In its own session, so that Ctrl-C reaches only us and SUMO is ended in good order.
            process = subprocess.Popen(
                [program(name), *options, *logging, "--remote-port", str(port)],
                env=environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                self.api = traci.connect(port, CONNECT_TRIES, "127.0.0.1", process, CONNECT_PAUSE_S)
            self.api.getVersion()
        except BaseException as error:
            process.kill()
            process.wait()
            if not isinstance(error, (*self.errors, *self.fatal_errors)):
                raise
            require_system_libraries()
            raise RunError(f"{name} did not start: {_first_error_in(console)}") from None
        self._finalizer = weakref.finalize(self, _end_program, self.api, process, self.fatal_errors)


def _first_error_in(log: Path) -> str:
    text = log.read_text(errors="replace") if log.exists() else ""
    return text and first_error(text)


def _loading_error(options: list[str]) -> str:
    """Why SUMO failed to start. libsumo leaves that out of its log, so the program is asked."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        done = subprocess.run(
            [program("sumo"), *options], env=environment(), capture_output=True, timeout=LOADING_S
        )
        return first_error(done.stderr.decode(errors="replace")) if done.returncode else ""
    return ""


def _free_small_blocks_at_once() -> None:
    """glibc sets freed small blocks aside and merges them later. SUMO frees thousands in each step, and by
    then they have left the processor's cache, so merging them at once makes the whole run faster."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(GLIBC_M_MXFAST, 0)


def _end_program(
    connection: Any, process: subprocess.Popen[bytes], gone: tuple[type[Exception], ...]
) -> None:
    with contextlib.suppress(*gone, OSError, subprocess.TimeoutExpired):
        connection.close(wait=False)
        process.wait(timeout=5)
    process.kill()
    process.wait()
