"""All that a user's architecture is built from. docs/how-to/your-protocol.md explains each name.

An architecture says which agents exist, who may talk to whom, and what they say. Nothing outside asks which
one is running.
"""

from agents.auction.auction import Auction
from agents.auction.listening import Listening
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.auction.taxi_queue import RecommendedTaxiQueue
from agents.computing import steps
from agents.computing.computer import Computer, nothing
from agents.computing.recent import Recent
from agents.features.gossip.exchange import Gossip
from agents.passenger.agent import PassengerAgent
from agents.passenger.app import App, Passenger
from agents.passenger.cloud_app import CloudApp
from agents.passenger.phone import Phone
from agents.passenger.phone_app import PhoneApp
from agents.policy.operator import Rules
from agents.routing.roads import Roads
from agents.taxi.protocol import TaxiProtocol
from broker.node import Terminal, Timer
from broker.protocol import messages
from broker.protocol import port as signals
from broker.protocol.directory import MOBILE, PASSENGER, RADIO, SERVER, TAXI, role_of
from broker.protocol.messages import Message
from broker.protocol.records import Heard, Noted
from broker.protocol.values import (
    CLOUD,
    NEARBY_PHONES,
    NEARBY_SERVERS,
    NEARBY_TAXIS,
    Amount,
    Booking,
    Place,
    RideLimits,
    TaxiState,
    Value,
    by_radio,
    cloud_address,
    id_at,
    is_cloud,
    passenger_address,
    taxi_address,
)
from cloud.agent import CloudAgent
from cloud.calling import CallingCloud
from cloud.division import Division
from cloud.fleet.candidates import CandidateList, CandidateQuery, Consult, ConsultReply
from cloud.fleet.listing import Listing
from cloud.placing import place_units
from cloud.server import Server
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.streams import stream
from scenarios.units import to_us
from sim.architectures.base import Architecture
from sim.view import View

__all__ = [
    "CLOUD",
    "MOBILE",
    "NEARBY_PHONES",
    "NEARBY_SERVERS",
    "NEARBY_TAXIS",
    "PASSENGER",
    "RADIO",
    "SERVER",
    "TAXI",
    "Amount",
    "App",
    "Architecture",
    "Auction",
    "Booking",
    "CallingCloud",
    "CandidateList",
    "CandidateQuery",
    "CloudAgent",
    "CloudApp",
    "Computer",
    "Consult",
    "ConsultReply",
    "Division",
    "Filtering",
    "Gossip",
    "Heard",
    "InputError",
    "Listening",
    "Listing",
    "Message",
    "Noted",
    "Passenger",
    "PassengerAgent",
    "Phone",
    "PhoneApp",
    "Place",
    "Recent",
    "RecommendedTaxiQueue",
    "RideLimits",
    "RoadMap",
    "Roads",
    "Rules",
    "Server",
    "Settings",
    "Setup",
    "TaxiProtocol",
    "TaxiState",
    "Terminal",
    "Timer",
    "Value",
    "View",
    "by_radio",
    "cloud_address",
    "id_at",
    "is_cloud",
    "messages",
    "nothing",
    "passenger_address",
    "place_units",
    "role_of",
    "signals",
    "steps",
    "stream",
    "taxi_address",
    "to_us",
]
