"""The broker's end of the socket to a node."""

import weakref
from functools import partial
from itertools import count
from operator import attrgetter
from typing import Protocol

import zmq
import zmq.backend

from broker.node import HeardEarly, Node
from broker.protocol.frames import Letter, Reply, Turn
from broker.protocol.message_reader import bundle

_NO_TURN = Turn(0)
_BODY = attrgetter("body")


class Channel(Protocol):
    """Sending and receiving are apart so that several hosts can work on a turn at once."""

    def send(self, turn: Turn) -> None: ...
    def receive(self) -> Reply: ...


class InprocChannel:
    """A node in this process. Messages reach it through the socket; all else is wired straight.

    The node works when the broker asks for its reply, so no thread is needed.
    """

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", node: Node) -> None:
        self._node = node
        self._turn = _NO_TURN
        self._near, self._far = context.socket(zmq.PAIR), context.socket(zmq.PAIR)
        address = f"inproc://node-{id(self)}"
        self._near.bind(address)
        self._far.connect(address)
        # The backend's own method, without pyzmq's wrapper for draft sockets, takes half the time.
        self._send = partial(zmq.backend.Socket.send, self._near)
        # A model that nobody closed would otherwise hang the collector, in its context's end.
        self.close = weakref.finalize(self, _close, self._near, self._far)

    def send(self, turn: Turn) -> None:
        self._turn = turn
        if turn.letters:
            self._send(bundle(turn.letters))

    @property
    def early_kinds(self) -> tuple[bytes, ...]:
        return self._node.early_kinds

    def offer_early(self, turn: Turn, letters: list[Letter], at_us: list[int]) -> HeardEarly:
        """The copies of a broadcast cross the socket once."""
        bodies = [*map(_BODY, letters)]
        turn.letters = [*dict(zip(bodies, letters, strict=True)).values()]
        self._send(bundle(turn.letters))
        numbers = [*map(dict(zip(map(_BODY, turn.letters), count())).__getitem__, bodies)]
        return self._node.handle_early(turn, self._far.recv(), numbers, letters, at_us)

    def receive(self) -> Reply:
        turn, self._turn = self._turn, _NO_TURN
        return self._node.handle(turn, self._far.recv() if turn.letters else None)


def _close(*sockets: "zmq.Socket[bytes]") -> None:
    for socket in sockets:
        socket.close(linger=0)
