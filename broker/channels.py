"""The broker's end of the socket to a node."""

from typing import Protocol

import msgspec
import zmq

from broker.frames import Reply, Turn
from broker.messages import encode
from broker.node import Node

_decode_reply = msgspec.msgpack.Decoder(Reply).decode


class Channel(Protocol):
    """Sending and receiving are apart so that several hosts can work on a turn at once."""

    def send(self, turn: Turn) -> None: ...
    def receive(self) -> Reply: ...
    def close(self) -> None: ...


class InprocChannel:
    """A node in this process. It works when the broker asks for its reply, so no thread is needed."""

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", node: Node) -> None:
        self._node = node
        self._near, self._far = context.socket(zmq.PAIR), context.socket(zmq.PAIR)
        address = f"inproc://node-{id(self)}"
        self._near.bind(address)
        self._far.connect(address)

    def send(self, turn: Turn) -> None:
        self._near.send(encode(turn))

    def receive(self) -> Reply:
        self._far.send(self._node.handle_frame(self._far.recv()))
        return _decode_reply(self._near.recv())

    def close(self) -> None:
        self._near.close(linger=0)
        self._far.close(linger=0)
