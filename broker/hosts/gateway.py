"""The broker's TCP socket, through which hosts in other processes take their turns."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterable

import msgspec
import zmq
from zmq.auth.thread import ThreadAuthenticator

from broker.hosts.keys import Keys
from broker.hosts.validation import LARGEST_MESSAGE_BYTES, ReplyValidator
from broker.protocol.frames import (
    PROTOCOL_VERSION,
    Failed,
    FromHost,
    Goodbye,
    Hello,
    Ping,
    Refused,
    Reply,
    ToHost,
    Turn,
)
from broker.protocol.messages import encode

HEARTBEAT_MS = 1000
HEARTBEAT_TIMEOUT_MS = 5000
KEEPALIVE_S = 5
CUT_OFF_S = 30
POLL_MS = 250
SPARE_FRAME_BYTES = 2**20
NEVER_READ_BYTES = 2**30
SECOND_TRY_S = 2.0
MOST_LOST_TURNS = 3
REFUSALS_LOGGED = 10
FULL = "the run takes no more hosts"

_log = logging.getLogger("taxibid")
_decoder: msgspec.msgpack.Decoder[FromHost] = msgspec.msgpack.Decoder(FromHost)


class HostError(RuntimeError):
    """A host has gone or stopped answering. The message names it."""


def prepare_socket(socket: "zmq.Socket[bytes]", address: str, heartbeats: bool = False) -> None:
    """Set the options for the next bind or connect, so that a dead peer is told from a slow or a busy one.

    TCP itself notices a peer that is cut off. ZeroMQ's heartbeats also notice a frozen process, but they
    wait behind a large frame, and so suit only a link that cannot be slow.
    """
    socket.set(zmq.HEARTBEAT_IVL, HEARTBEAT_MS if heartbeats else 0)
    socket.set(zmq.HEARTBEAT_TIMEOUT, HEARTBEAT_TIMEOUT_MS)
    socket.set(zmq.TCP_KEEPALIVE, 1)
    socket.set(zmq.TCP_KEEPALIVE_IDLE, KEEPALIVE_S)
    socket.set(zmq.TCP_KEEPALIVE_INTVL, KEEPALIVE_S)
    socket.set(zmq.TCP_KEEPALIVE_CNT, CUT_OFF_S // KEEPALIVE_S - 1)
    socket.set(zmq.TCP_MAXRT, CUT_OFF_S * 1000)
    socket.set(zmq.IPV6, "[" in address)
    socket.set(zmq.LINGER, 0)


def _printable(text: str, most: int) -> str:
    return "".join(letter for letter in text[:most] if letter.isprintable())


class Gateway:
    """The run's one socket for all its hosts. It admits them, and refuses frames that are not in order."""

    def __init__(self, validator: ReplyValidator, keys: Keys | None, timeout_s: float) -> None:
        self.validator = validator
        self.timeout_s = timeout_s
        self.refused_frames = 0
        self.hosts: dict[bytes, HostChannel] = {}
        self._keys = keys
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._authenticator: ThreadAuthenticator | None = None
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.set(zmq.ROUTER_MANDATORY, 1)
        self._socket.set(zmq.MAXMSGSIZE, NEVER_READ_BYTES)
        if keys:
            self._authenticator = ThreadAuthenticator(self._context)
            self._authenticator.start()
            self._authenticator.configure_curve_callback("*", self)
            self._socket.set(zmq.CURVE_SERVER, 1)
            self._socket.set(zmq.CURVE_SECRETKEY, keys.secret.encode())

    def callback(self, domain: str, key: bytes) -> bool:
        """Asked by the authenticator whether a peer's key is allowed."""
        allowed = self._keys is not None and key.decode() in self._keys.peers
        if not allowed:
            self._count_refusal("a peer", "its key is not among the run's")
        return allowed

    def listen(self, address: str, heartbeats: bool = False) -> str:
        """Returns the address as bound, with a port in place of `*`."""
        prepare_socket(self._socket, address, heartbeats)
        self._socket.bind(address)
        return self._socket.get_string(zmq.LAST_ENDPOINT)

    def take_frame(self, objection: Callable[[Hello], str | None] = lambda hello: FULL) -> None:
        """Deal with one frame, if one comes soon. `objection` says why a new host may not join."""
        if not self._socket.poll(POLL_MS):
            return None
        peer, *parts = self._socket.recv_multipart()
        host = self.hosts.get(peer)
        most_bytes = host.most_reply_bytes if host else SPARE_FRAME_BYTES
        if len(parts) != 1:
            return self.refuse(peer, "a frame has one part")
        if len(parts[0]) > most_bytes:
            return self.refuse(peer, f"a frame of {len(parts[0])} bytes; the most is {most_bytes}")
        try:
            frame = _decoder.decode(parts[0])
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            return self.refuse(peer, f"a malformed frame: {error}")
        if isinstance(frame, Reply):
            if not (host and host.accept(frame)):
                self.refuse(peer, "a reply to no open turn")
        elif isinstance(frame, Failed):
            if host:
                raise HostError(f"host {host.name} failed: {_printable(frame.reason, 1000)}")
            self.refuse(peer, "only a host that has joined can fail")
        elif frame.version != PROTOCOL_VERSION:
            self.refuse(peer, f"the run speaks protocol version {PROTOCOL_VERSION}, not {frame.version}")
        elif reason := FULL if host else objection(frame):
            self.refuse(peer, reason)
        else:
            self.hosts[peer] = HostChannel(self, peer, frame)
        return None

    def send(self, peer: bytes, frame: ToHost) -> bool:
        """False if the peer is no longer connected."""
        try:
            self._socket.send_multipart([peer, encode(frame)], zmq.NOBLOCK)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            # A full queue means that the peer reads nothing, and it will time out.
            return error.errno == zmq.EAGAIN
        return True

    def refuse(self, peer: bytes, reason: str) -> None:
        """Tell the peer why its frame is dropped, and count that."""
        host = self.hosts.get(peer)
        self._count_refusal(f"host {host.name}" if host else "a peer", reason)
        self.send(peer, Refused(reason))
        if host:
            host.note_refusal()

    def close(self) -> None:
        """Say goodbye to every host, and close the socket."""
        for peer in self.hosts:
            with contextlib.suppress(zmq.ZMQError):
                self.send(peer, Goodbye())
        self._socket.close(linger=1000)
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()

    def _count_refusal(self, who: str, reason: str) -> None:
        self.refused_frames += 1
        if self.refused_frames <= REFUSALS_LOGGED:
            _log.warning("warning: refused from %s: %s", who, reason)


class HostChannel:
    """The broker's `Channel` to one host."""

    def __init__(self, gateway: Gateway, peer: bytes, hello: Hello) -> None:
        self.hello = hello
        self.name = _printable(hello.name, 80)
        self.addresses: dict[str, None] = {}
        self.most_reply_bytes = SPARE_FRAME_BYTES
        self._gateway, self._peer = gateway, peer
        self._turn: Turn | None = None
        self._turns = self._lost_turns = 0
        self._reply: Reply | None = None
        self._refused_at_s: float | None = None

    def serve(self, addresses: Iterable[str], welcome: ToHost) -> None:
        """Give the host these taxis, and send it the welcome."""
        self.addresses = dict.fromkeys(addresses)
        self._put(welcome)

    def is_connected(self) -> bool:
        return self._gateway.send(self._peer, Ping())

    def send(self, turn: Turn) -> None:
        self._turns += 1
        turn.number, self._turn, self._reply, self._refused_at_s = self._turns, turn, None, None
        wakes = len(turn.signals) + len(turn.alarms) + len(turn.beats)
        wakes += sum(len(letter.receivers) for letter in turn.letters)
        self.most_reply_bytes = SPARE_FRAME_BYTES + wakes * LARGEST_MESSAGE_BYTES
        self._put(turn)

    def receive(self) -> Reply:
        """Wait for the reply to the open turn, and drop from it what fails validation."""
        assert self._turn
        began_s = pinged_s = time.monotonic()
        while self._reply is None:
            self._gateway.take_frame()
            now_s = time.monotonic()
            if self._reply:
                break
            if self._refused_at_s and now_s - self._refused_at_s > SECOND_TRY_S:
                return self._lose_turn()
            if now_s - began_s > self._gateway.timeout_s:
                raise self._error(
                    f"did not answer within fleet.host_timeout_s ({self._gateway.timeout_s:g} s)"
                )
            if now_s - pinged_s > 2 * POLL_MS / 1000:
                pinged_s = now_s
                self._put(Ping())
        self._lost_turns = 0
        return self._gateway.validator.clean(
            self._reply, self.addresses, self._turn.now_us, lambda why: self._gateway.refuse(self._peer, why)
        )

    def accept(self, reply: Reply) -> bool:
        """Keep this reply if it is the first to the open turn, and say whether it was."""
        expected = self._reply is None and self._turn is not None and reply.number == self._turn.number
        if expected:
            self._reply = reply
        return expected

    def note_refusal(self) -> None:
        self._refused_at_s = self._refused_at_s or time.monotonic()

    def _lose_turn(self) -> Reply:
        """What was refused was the host's only answer, so its taxis do nothing in this turn."""
        self._lost_turns += 1
        if self._lost_turns == MOST_LOST_TURNS:
            raise self._error(f"sent nothing but refused frames for {MOST_LOST_TURNS} turns")
        self._reply = Reply()
        return self._reply

    def _put(self, frame: ToHost) -> None:
        if not self._gateway.send(self._peer, frame):
            raise self._error("has gone")

    def _error(self, what: str) -> HostError:
        second = self._turn.now_us // 1_000_000 if self._turn else 0
        return HostError(f"host {self.name} {what} at second {second}")
