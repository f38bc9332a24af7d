"""A host's connection to a run."""

import contextlib
import logging
import time
from collections.abc import Iterator

import msgspec
import zmq
from zmq.utils.monitor import recv_monitor_message

from broker.hosts.gateway import POLL_MS, HostError, prepare_socket
from broker.hosts.keys import AccessError, Keys
from broker.protocol.frames import Failed, Goodbye, Hello, Refused, Reply, ToHost, Turn, Welcome
from broker.protocol.messages import encode

_HANDSHAKE_FAILURES = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_decoder: msgspec.msgpack.Decoder[ToHost] = msgspec.msgpack.Decoder(ToHost)


class Uplink:
    """The far end of a `Gateway`. It raises `HostError` if the run turns it away or disappears."""

    def __init__(self, address: str, keys: Keys | None, wait_s: float) -> None:
        """Waits `wait_s` for the run to begin listening."""
        self._address, self._give_up_s = address, time.monotonic() + wait_s
        self._connected = False
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = self._context.socket(zmq.DEALER)
        prepare_socket(self._socket, address)
        if keys:
            self._socket.set(zmq.CURVE_SECRETKEY, keys.secret.encode())
            self._socket.set(zmq.CURVE_PUBLICKEY, keys.public.encode())
            self._socket.set(zmq.CURVE_SERVERKEY, keys.peers[0].encode())
        events = _HANDSHAKE_FAILURES | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        self._monitor = self._socket.get_monitor_socket(events)
        self._poller = zmq.Poller()
        for socket in (self._socket, self._monitor):
            self._poller.register(socket, zmq.POLLIN)

    def join(self, hello: Hello) -> Welcome:
        """Connect, and wait until all the run's hosts have joined."""
        try:
            self._socket.connect(self._address)
        except zmq.ZMQError as error:
            raise AccessError(
                f"cannot connect to {self._address}: {error.strerror}; check the address"
            ) from None
        self._socket.send(encode(hello), zmq.NOBLOCK)
        while not isinstance(frame := self._next_frame(), Welcome):
            if isinstance(frame, Refused | Goodbye):
                why = frame.reason if isinstance(frame, Refused) else "it ended before it began"
                raise HostError(f"the run at {self._address} did not take this host: {why}")
        return frame

    def turns(self) -> Iterator[Turn]:
        """Until the run ends. Each must be answered with `send`."""
        while not isinstance(frame := self._next_frame(), Goodbye):
            if isinstance(frame, Turn):
                yield frame
            elif isinstance(frame, Refused):
                logging.getLogger("taxibid").warning("warning: the run refused %s", frame.reason)

    def send(self, reply: Reply) -> None:
        self._socket.send(encode(reply))

    def fail(self, reason: str) -> None:
        """Tell the run why, and stay until it has heard."""
        self._socket.send(encode(Failed(reason)))
        with contextlib.suppress(HostError):
            for _ in self.turns():
                pass

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _next_frame(self) -> ToHost:
        while True:
            ready = dict(self._poller.poll(POLL_MS))
            if self._socket in ready:
                try:
                    return _decoder.decode(self._socket.recv())
                except msgspec.DecodeError as error:
                    raise HostError(
                        f"the run sent what this version cannot read ({error}); upgrade taxibid"
                    ) from None
            if self._monitor in ready:
                self._on_event(recv_monitor_message(self._monitor)["event"])
            elif not self._connected and time.monotonic() > self._give_up_s:
                raise HostError(f"no run is listening at {self._address}; check the address, or raise --wait")

    def _on_event(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected = True
        elif not self._connected:
            raise HostError(
                f"the run at {self._address} turned this host away; give it one of that run's --keys"
            )
        elif not self._socket.poll(POLL_MS):  # A goodbye may still be on its way to us.
            raise HostError(f"the run at {self._address} has gone")
        else:
            self._connected, self._give_up_s = False, 0
