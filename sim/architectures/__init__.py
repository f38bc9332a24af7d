"""All that an architecture is built from, the built-in ones too. docs/how-to/python.md lists it.

An architecture says which agents exist, who may talk to whom, and what they say. Nothing outside asks which
one is running.
"""

from agents.auction import states
from agents.auction.auction import Auction
from agents.auction.bundles import price_bundles
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.auction.taxi_queue import RecommendedTaxiQueue
from agents.computing import steps
from agents.computing.computer import Computer, Work, nothing
from agents.features.look_ahead.demand import Tally
from agents.features.reauctions import Reauction
from agents.features.rebalancing import better_places
from agents.passenger.agent import PassengerAgent
from agents.passenger.app import App
from agents.passenger.cloud_app import CloudApp
from agents.passenger.phone import Phone
from agents.passenger.phone_app import PhoneApp
from agents.policy.operator import Rules
from agents.policy.parts import Policy
from agents.routing.forecast import moved_on
from agents.routing.roads import Roads
from agents.taxi.protocol import TaxiProtocol
from broker.node import Terminal, Timer
from broker.protocol import messages, records
from broker.protocol import port as signals
from broker.protocol.directory import MOBILE, PASSENGER, RADIO, TAXI, role_of
from broker.protocol.messages import Message
from broker.protocol.records import Noted
from broker.protocol.values import (
    CLOUD,
    NEARBY_PHONES,
    NEARBY_TAXIS,
    Booking,
    Place,
    RideLimits,
    TaxiState,
    Value,
    cloud_address,
    id_at,
    is_cloud,
    passenger_address,
    taxi_address,
)
from cloud.agent import CloudAgent
from cloud.bundles.calls import OnBundles
from cloud.fleet.candidates import CandidateList, CandidateQuery
from cloud.open_requests import OpenRequests
from cloud.server import Server
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.regions import Regions, load_regions
from scenarios.settings.run import Settings
from scenarios.units import to_us
from sim.architectures.base import Architecture

__all__ = [
    "CLOUD",
    "MOBILE",
    "NEARBY_PHONES",
    "NEARBY_TAXIS",
    "PASSENGER",
    "RADIO",
    "TAXI",
    "App",
    "Architecture",
    "Auction",
    "Booking",
    "CandidateList",
    "CandidateQuery",
    "CloudAgent",
    "CloudApp",
    "Computer",
    "Filtering",
    "InputError",
    "Message",
    "Noted",
    "OnBundles",
    "OpenRequests",
    "PassengerAgent",
    "Phone",
    "PhoneApp",
    "Place",
    "Policy",
    "Reauction",
    "RecommendedTaxiQueue",
    "Regions",
    "RideLimits",
    "RoadMap",
    "Roads",
    "Rules",
    "Server",
    "Settings",
    "Setup",
    "Tally",
    "TaxiProtocol",
    "TaxiState",
    "Terminal",
    "Timer",
    "Value",
    "Work",
    "better_places",
    "cloud_address",
    "id_at",
    "is_cloud",
    "load_regions",
    "messages",
    "moved_on",
    "nothing",
    "passenger_address",
    "price_bundles",
    "records",
    "role_of",
    "signals",
    "states",
    "steps",
    "taxi_address",
    "to_us",
]
