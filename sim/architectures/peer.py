"""`peer`: no cloud. Each passenger's phone runs the auction among the taxis in its radio range."""

from agents.passenger.phone_app import PhoneApp
from broker.protocol.directory import PASSENGER, RADIO, TAXI
from sim.architectures.base import Architecture


class PeerArchitecture(Architecture):
    app = PhoneApp
    links = {(PASSENGER, TAXI): RADIO}
    sends_beacons = True
