"""A run's hosts: starts its own, waits for the rest, deals out the taxis, and ends them."""

import json
import logging
import os
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Self

import msgspec
import zmq

import agents
from agents.taxi.host import street_map_of
from agents.taxi.shared_parts import SharedParts
from broker.hosts.gateway import FULL, Gateway, HostChannel, HostError
from broker.hosts.keys import TOKEN_VARIABLE, Keys, new_secret
from broker.hosts.validation import ReplyValidator
from broker.protocol.directory import Directory
from broker.protocol.frames import PROTOCOL_VERSION, Hello, Welcome
from broker.protocol.values import NEARBY, TaxiProfile, taxi_address
from scenarios.errors import InputError
from sim.inputs import Inputs
from sim.preparation.host_access import LOOPBACK, check_listening

EXIT_WAIT_S = 2


class Hosts:
    """The processes that hold a run's taxis.

    A remote host is admitted by its key, by reaching a socket in a folder that only this user can enter, or
    else by a token.
    """

    def __init__(self, inputs: Inputs, parts: Sequence[SharedParts], requests: Collection[str]) -> None:
        """`parts` has one for each operator. `requests` are those made so far; it grows during the run."""
        self._fleet, self._parts = inputs.scenario.settings.fleet, parts
        self._plugins = [*dict.fromkeys(plugin.source for each in parts for plugin in each.plugins.values())]
        self._streets = [street_map_of(each.atlas) for each in parts]
        self._address, self._run_keys = check_listening(self._fleet)
        self._token = secrets.token_hex(16)
        self._private_folder: tempfile.TemporaryDirectory[str] | None = None
        self._remote_token: str | None = None
        self._own_keys = Keys(new_secret(), ())
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        keys = self._run_keys and Keys(self._run_keys.secret, (*self._run_keys.peers, self._own_keys.public))
        self._gateway = Gateway(self._validator(inputs, requests), keys, self._fleet.host_timeout_s)

    def _validator(self, inputs: Inputs, requests: Collection[str]) -> ReplyValidator:
        streets, rules, whole = self._streets[0], [each.rules for each in self._parts], inputs.architecture
        lengths_cm, taxis = (
            dict(zip(streets.edge_ids, streets.length_cm, strict=True)),
            [t.id for t in inputs.fleet],
        )
        has_links = inputs.link.radio or any(each.gossip for each in rules)
        by_radio = {*NEARBY, *map(taxi_address, taxis)} if has_links else ()
        reports_to = {server for each in rules for server in each.reports_to}
        validator = ReplyValidator(lengths_cm, requests, reports_to, len(streets.turn_cm), by_radio)
        validator.sites = inputs.sites
        if any(each.system.architecture.taxi_protocol for each in inputs.operators):
            directories = [each.directory for each in rules]  # A host uses its own operator's addresses.
            servers, links, placed = (
                tuple({item for each in directories for item in getattr(each, name)})
                for name in ("servers", "links", "placed")
            )
            directory = Directory(tuple(taxis), servers, links, placed=placed)
            validator.allow_protocol(directory, whole.kinds, whole.tallies)
        return validator

    @property
    def refused_frames(self) -> int:
        return self._gateway.refused_frames

    def gather(
        self, fleets: Sequence[list[TaxiProfile]], stop: threading.Event
    ) -> list[tuple[int, HostChannel]]:
        """Each host, with the number of the one operator whose taxis it has. They are dealt in turn.

        The clock starts only when all have joined, so a late host misses nothing.
        """
        if self._fleet.remote_hosts:
            self._listen_for_remote_hosts()
        if self._fleet.hosts:
            # Whoever reached a port here could take a remote host's place, with no token.
            folder = self._private_folder
            address = self._gateway.listen(
                f"ipc://{folder.name}/own" if folder else LOOPBACK, heartbeats=True
            )
            for number in range(1, self._fleet.hosts + 1):
                self._start(f"local-{number}", address)
        self._wait_for_all(stop)
        hosts = sorted(
            self._gateway.hosts.values(), key=lambda host: (host.hello.most_taxis is None, host.name)
        )
        for number, (profiles, parts, streets) in enumerate(
            zip(fleets, self._parts, self._streets, strict=True)
        ):
            own = hosts[number :: len(fleets)]
            for host, share in zip(
                own, _deal(profiles, [host.hello.most_taxis for host in own]), strict=True
            ):
                welcome = Welcome(PROTOCOL_VERSION, share, msgspec.structs.asdict(parts.rules), streets)
                host.serve((taxi_address(profile.taxi) for profile in share), welcome)
        return [(number % len(fleets), host) for number, host in enumerate(hosts)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._gateway.close()
        give_up_s = time.monotonic() + EXIT_WAIT_S
        for process in self._processes.values():
            try:
                process.wait(max(give_up_s - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        if self._private_folder:
            self._private_folder.cleanup()

    def _listen_for_remote_hosts(self) -> None:
        address = self._address
        if not (self._run_keys or self._fleet.listen) and zmq.has("ipc"):
            self._private_folder = tempfile.TemporaryDirectory(prefix="taxibid-")
            address = f"ipc://{self._private_folder.name}/hosts"
        elif not self._run_keys:
            self._remote_token = os.environ.get(TOKEN_VARIABLE) or secrets.token_hex(16)
        try:
            address = self._gateway.listen(address)
        except zmq.ZMQError as error:
            raise InputError(f"cannot listen on {address}: {error.strerror}; change fleet.listen") from None
        log = logging.getLogger("taxibid")
        log.warning("Waiting for %d host(s) on %s", self._fleet.remote_hosts, address)
        if self._remote_token and not os.environ.get(TOKEN_VARIABLE):
            log.warning("Start each with %s=%s", TOKEN_VARIABLE, self._remote_token)

    def _start(self, name: str, address: str) -> None:
        # This very copy of taxibid, in its own session so that Ctrl-C reaches only the run.
        home = str(Path(agents.__file__).parents[1])
        search_path = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
        process = self._processes[name] = subprocess.Popen(
            [sys.executable, "-P", "-m", "sim.startup", "agents.taxi.host"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": search_path},
            start_new_session=True,
        )
        orders = {
            "address": address,
            "name": f"{name} (process {process.pid})",
            "token": self._token,
            "secret": None,
            "plugins": self._plugins,
        }
        if self._run_keys:
            orders |= {"secret": self._own_keys.secret, "run_key": self._run_keys.public}
        assert process.stdin
        with process.stdin:
            process.stdin.write(json.dumps(orders).encode())

    def _wait_for_all(self, stop: threading.Event) -> None:
        gateway, wanted = self._gateway, self._fleet.hosts + self._fleet.remote_hosts
        give_up_s = time.monotonic() + self._fleet.host_timeout_s
        while len(gateway.hosts) < wanted:
            gateway.take_frame(self._objection_to)
            # One that leaves before the start frees its place.
            gateway.hosts = {peer: host for peer, host in gateway.hosts.items() if host.is_connected()}
            if stop.is_set():
                raise KeyboardInterrupt("interrupted while waiting for hosts")
            for name, process in self._processes.items():
                if process.poll() is not None:
                    raise HostError(f"host {name} (process {process.pid}) ended before the run began")
            if len(gateway.hosts) < wanted and time.monotonic() > give_up_s:
                raise HostError(
                    f"only {len(gateway.hosts)} of {wanted} hosts joined within fleet.host_timeout_s "
                    f"({self._fleet.host_timeout_s:g} s)"
                )

    def _objection_to(self, hello: Hello) -> str | None:
        if _is_same(hello.token, self._token):
            return None
        if self._remote_token and not _is_same(hello.token, self._remote_token):
            return f"a hello needs the run's token; start the host with the run's {TOKEN_VARIABLE}"
        remote = sum(host.hello.token != self._token for host in self._gateway.hosts.values())
        return FULL if remote >= self._fleet.remote_hosts else None


def _is_same(given: str, token: str) -> bool:
    return secrets.compare_digest(given.encode(), token.encode())


def _deal(profiles: list[TaxiProfile], most_taxis: list[int | None]) -> list[list[TaxiProfile]]:
    """In turn, to each host that has room. Taxis that are left over stay in the run's own process."""
    shares: list[list[TaxiProfile]] = [[] for _ in most_taxis]
    for profile in profiles:
        with_room = [share for share, most in zip(shares, most_taxis, strict=True) if len(share) != most]
        if with_room:
            min(with_room, key=len).append(profile)
    return shares
