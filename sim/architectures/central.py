"""`central`, the paper's own: the cloud works out every taxi's bid, from the taxi's last report."""

from agents.passenger.cloud_app import CloudApp
from broker.protocol.values import CLOUD
from cloud.planning import PlanningCloud
from sim.architectures.base import Architecture


class CentralArchitecture(Architecture):
    app = CloudApp
    servers = {CLOUD: PlanningCloud}
