"""`taxibid host`."""

import os
import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

from scenarios.errors import InputError, RunError


def command(
    connect: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The run's address, as in tcp://10.0.0.1:5570.")
    ],
    keys: Annotated[
        Path | None, typer.Option(metavar="FILE", help="This host's key file. Needed off loopback.")
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="What the run calls this host.")
    ] = None,
    taxis: Annotated[int | None, typer.Option(metavar="N", min=1, help="Take at most N taxis.")] = None,
    wait: Annotated[
        float, typer.Option(metavar="S", min=0, help="Wait this long for the run to appear.")
    ] = 120,
    plugins: Annotated[
        list[str] | None,
        typer.Option("--plugin", metavar="FILE.py:NAME", help="A plug-in that the run may use. Repeatable."),
    ] = None,
) -> None:
    """Host taxi agents for a run that has set fleet.remote_hosts."""
    from broker.hosts.gateway import HostError
    from broker.hosts.keys import TOKEN_VARIABLE, AccessError, checked_address, read_keys
    from broker.protocol.frames import PROTOCOL_VERSION, Hello

    name = name or f"{socket.gethostname()} (process {os.getpid()})"
    hello = Hello(PROTOCOL_VERSION, name, taxis, os.environ.get(TOKEN_VARIABLE, ""))
    try:
        own_keys = read_keys(keys, "host") if keys else None
        address = checked_address(connect, own_keys is not None, "--keys")

        from agents.taxi.host import serve
        from sim.architectures.catalogue import built_in_plugins

        sources = [*(plugins or ()), *(plugin.source for plugin in built_in_plugins())]
        serve(address, hello, own_keys, wait, lambda text: print(text, file=sys.stderr), sources)
    except AccessError as error:
        raise InputError(str(error)) from None
    except HostError as error:
        raise RunError(str(error)) from None
