import msgpack
import pytest
import zmq

from broker.broker import OTHERS, Broker
from broker.channels import InprocChannel
from broker.hosts.keys import AccessError, checked_address, read_keys, write_keys
from broker.node import Node
from broker.protocol.frames import Letter
from broker.protocol.message_reader import MessageReader, bundle
from broker.protocol.messages import Bid, Pending, Status, decode_message, encode
from broker.protocol.port import Start
from broker.protocol.status_writer import StatusWriter
from broker.protocol.values import Booking, Place, Reading, RideLimits, Stop, TaxiState
from broker.trace import TraceWriter


def test_a_message_is_plain_msgpack():
    bid = Bid("r", 2, "t", 40, 900, 5, 6, (Stop("r", True), Stop("r", False)))
    plain = {"kind": "bid", "request": "r", "round": 2, "taxi": "t", "detour_m": 40, "approach_m": 900}
    plain |= {"pickup_us": 5, "dropoff_us": 6, "order": [["r", True], ["r", False]]}
    assert msgpack.unpackb(encode(bid)) == plain
    assert decode_message(msgpack.packb(plain | {"a_later_field": 1})) == bid


def test_a_status_is_written_and_read_whole_whether_or_not_its_plan_is_new():
    place, reader, writer = Place("e", 1), MessageReader(), StatusWriter()
    booking = Booking(RideLimits("r", place, place, 1, 2, 3, 4), 1, 5)
    plans = [((), ()), ((booking,), (Stop("r", True), Stop("r", False))), ((booking,), (Stop("r", False),))]
    for sequence, (sender, plan) in enumerate(zip("aabaab", (0, 1, 0, 1, 2, 2), strict=True)):
        status = Status(
            TaxiState(sequence, 4, True, Reading(sequence, place, 1, 2, place, 3, 4, False), 9, *plans[plan])
        )
        assert writer.encode(status.state) == encode(status)
        letters = [Letter(sender, ("cloud",), encode(message)) for message in (Pending("r"), status)]
        assert reader.read(letters, bundle(letters)) == [Pending("r"), status]


class Chatter:
    """Writes to `b` when started, and once more after an alarm. `b` answers the first thing that it hears."""

    def __init__(self, node, address, heard):
        self.terminal, self.heard = node.join(address, self), heard

    def on_signal(self, signal):
        self.terminal.timer(self.on_alarm).set(0)
        for text in ("first", "second"):
            self.terminal.send(Pending(text), "b")

    def on_alarm(self):
        self.terminal.send(Pending("alarm"), "b")

    def on_message(self, sender, message):
        self.heard.append(f"{sender}:{message.request}")
        if len(self.heard) == 1:
            self.terminal.send(Pending("answer"), sender)


class Nowhere:
    sense = None


def test_delivery_is_by_round_then_sender_then_sequence_and_alarms_wait_for_quiet(tmp_path):
    heard, trace, nodes = [], TraceWriter(tmp_path / "trace"), [Node(), Node()]
    broker = Broker(trace)
    broker.connect(Nowhere(), None)
    with zmq.Context() as context:
        channels = [InprocChannel(context, node) for node in nodes]
        broker.attach(channels[0], ["z"])
        broker.attach(channels[1], [OTHERS])
        for node, address in ((nodes[0], "z"), (nodes[1], "a"), (nodes[1], "b")):
            Chatter(node, address, heard)
        broker.signal("z", Start())
        broker.signal("a", Start())
        broker.settle()
        for closable in (*channels, trace):
            closable.close()
    assert heard == ["a:first", "a:second", "z:first", "z:second", "b:answer", "a:alarm", "z:alarm"]


@pytest.mark.parametrize(
    "address", ["tcp://0.0.0.0:5570", "tcp://*:5570", "tcp://[::]:5570", "tcp://run.invalid:1"]
)
def test_any_address_but_loopback_needs_keys(address):
    assert checked_address(address, True, "--keys") == address
    with pytest.raises(AccessError, match="needs keys"):
        checked_address(address, False, "--keys")


def test_loopback_needs_none():
    assert checked_address("localhost:5570", False, "") == "tcp://127.0.0.1:5570"
    assert checked_address("tcp://[::1]:*", False, "") == "tcp://[::1]:*"


def test_key_files_know_each_other_and_are_never_replaced_or_mixed_up(tmp_path):
    run_file, *host_files = write_keys(tmp_path, hosts=2)
    run, hosts = read_keys(run_file, "run"), [read_keys(path, "host") for path in host_files]
    assert (run.peers, {host.peers for host in hosts}) == (
        tuple(host.public for host in hosts),
        {(run.public,)},
    )
    with pytest.raises(AccessError, match="never replaced"):
        write_keys(tmp_path, hosts=1)
    with pytest.raises(AccessError, match="is a run's key file"):
        read_keys(run_file, "host")
    run_file.write_text(run_file.read_text().replace(run.peers[1], "short"))
    with pytest.raises(AccessError, match="not a key file"):
        read_keys(run_file, "run")
