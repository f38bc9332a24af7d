"""`peer`: no cloud. Each passenger's phone runs the auction among the taxis in its radio range."""

from sim.architectures import PASSENGER, RADIO, TAXI, Architecture, PhoneApp


class PeerArchitecture(Architecture):
    app = PhoneApp
    links = {(PASSENGER, TAXI): RADIO}
    sends_beacons = True
