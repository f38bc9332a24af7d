"""The broker finds a message's kind just after the first byte, and a bid's size is a published figure."""

from broker.protocol.messages import Bid, encode


def test_a_bid_has_the_short_header():
    assert encode(Bid("r", 1, "t", 0, 0, 0, 0, ())).startswith(encode("kind") + encode("bid"), 1)
