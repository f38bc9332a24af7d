"""A link among devices that stand still."""

import random

import numpy as np

from broker.network.link import Link, LinkModel
from broker.protocol.values import NEARBY_TAXIS, TAXI_PREFIX


class StillPlane:
    def __init__(self, points):
        self.locate, self._points = points.__getitem__, points

    def devices(self, group, now_us):
        members = [each for each in self._points if each.startswith(TAXI_PREFIX) == (group == NEARBY_TAXIS)]
        return members, np.array([complex(*self._points[each]) for each in members])


def still_link(points, seed=1, **model):
    return Link(LinkModel(**model), random.Random(seed), StillPlane(points))


def leave(link, at_us, sender, receiver, size=1):
    return link.leave([at_us], [sender], [receiver], [size])[0]
