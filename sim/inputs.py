"""Everything that a run reads, loaded and checked before any simulation starts."""

from dataclasses import dataclass, replace

from agents.passenger.choice_models import Population
from agents.policy.plugins import PluginLoader
from agents.routing.router import Router
from broker.network.link import LinkModel
from broker.protocol.values import Place
from scenarios.demand.copied_edges import with_shortest_starts
from scenarios.demand.history import load_history
from scenarios.demand.loading import load_demand
from scenarios.demand.trips import Demand
from scenarios.features import provided
from scenarios.files.unused import Findings, not_used
from scenarios.fleet.groups import draw_groups
from scenarios.fleet.loading import load_fleet, load_stops
from scenarios.fleet.taxis import Fleet, TaxiSpec
from scenarios.loading import Scenario
from scenarios.maps.edge_times import EdgeTimes
from scenarios.maps.loading import load_map
from scenarios.maps.road_map import RoadMap
from scenarios.settings.baselines import check_baseline
from scenarios.settings.run import FleetSettings, Settings
from scenarios.traffic.options import BackgroundTraffic, unused_options
from scenarios.traffic.route_files import require_routes_on_map
from sim.architectures.base import Architecture
from sim.features.running import RunningFeature
from sim.preparation.faults import Fault, fault_timetable, link_model
from sim.preparation.host_access import check_listening
from sim.preparation.link_profile import link_profile
from sim.preparation.operators import Operator, deal_out, operators_of, whole_network, with_policies


@dataclass(frozen=True)
class Inputs:
    """All that a run needs before it starts."""

    scenario: Scenario
    operators: list[Operator]
    architecture: Architecture
    """With several operators, all of theirs as one."""
    road_map: RoadMap
    router: Router
    demand: Demand
    history: list[Demand]
    """A day for each file of `demand.history`."""
    loaded_fleet: Fleet
    link: LinkModel
    link_warnings: list[str]
    faults: list[Fault]
    plugins: PluginLoader
    population: Population
    edge_times: EdgeTimes | None
    """None unless each edge of the graph world has its own time."""
    features: list[RunningFeature]
    """Those that are on."""
    stops: list[tuple[str, int]] | None
    stop_findings: Findings

    @property
    def fleet(self) -> list[TaxiSpec]:
        return self.loaded_fleet.taxis

    @property
    def sites(self) -> dict[str, Place]:
        """Where the features' own agents stand, by address."""
        return {address: place for feature in self.features for address, place in feature.sites.items()}

    @property
    def notes(self) -> list[str]:
        """What the user's files hold that the run does not use."""
        settings = self.scenario.settings
        return [
            *unused_options(settings),
            *not_used(settings.demand.file, self.demand.facts),
            *not_used(settings.fleet.file, self.loaded_fleet.findings.facts),
            *not_used(settings.passengers.stops, self.stop_findings.facts),
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        of_files = *self.demand.warnings, *self.loaded_fleet.findings.warnings, *self.link_warnings
        of_files += *(text for each in self.features for text in each.warnings), *self.stop_findings.warnings
        of_files += tuple(warning for day in self.history for warning in day.warnings)
        is_periodic = any(each.system.policy.reports == "periodic" for each in self.operators)
        if (
            not is_periodic
            and self.scenario.settings.fleet.report_interval_s != FleetSettings().report_interval_s
        ):
            of_files += ("fleet.report_interval_s has no effect without fleet.reports=periodic",)
        of_files += tuple(self.edge_times.findings.warnings) if self.edge_times else ()
        return self.scenario.warnings + self.road_map.notes + of_files + tuple(self.architecture.warnings)


def prepare(scenario: Scenario, router: Router | None = None) -> Inputs:
    """The `router` of an earlier run on the same map saves loading that again."""
    settings = scenario.settings
    check_baseline(settings)
    check_listening(settings.fleet)
    plugins = PluginLoader()
    operators = operators_of(settings, plugins)
    population = Population(settings.passengers, settings.seed, plugins)
    router = router or Router(load_map(settings))
    road_map = router.road_map
    require_routes_on_map(settings.traffic.file, road_map)
    demand = load_demand(settings, road_map, router.distances_from)
    demand = with_shortest_starts(demand, road_map, router.distances_from)
    fleet = load_fleet(settings, road_map, _day_start_s(settings, demand))
    draw_groups(fleet, settings)
    for adjust in provided("sim", "for_fleet", "running"):
        scenario = replace(scenario, settings=(settings := adjust(settings, fleet.taxis)))
    check_baseline(settings)  # Again, as the fleet may have switched a feature on.
    deal_out(fleet.taxis, operators, settings)
    for operator in operators:
        operator.system.lay_out(road_map)
    architecture = whole_network(operators, settings)
    features = [
        each for make in provided("sim", "prepare", "running") if (each := make(settings, router, operators))
    ]
    stops, stop_findings = load_stops(settings, road_map)
    profile, link_warnings = link_profile(settings)
    link, faults = link_model(architecture, road_map, profile), fault_timetable(architecture, fleet.taxis)
    return Inputs(
        with_policies(scenario, operators),
        operators,
        architecture,
        road_map,
        router,
        demand,
        load_history(settings, road_map, demand),
        fleet,
        link,
        link_warnings,
        faults,
        plugins,
        population,
        edge_times_of(settings, road_map, demand),
        features,
        stops,
        stop_findings,
    )


def edge_times_of(settings: Settings, road_map: RoadMap, demand: Demand) -> EdgeTimes | None:
    if settings.world != "graph" or not settings.graph.is_timed:
        return None
    from scenarios.maps.formats.times import load_edge_times  # Its libraries take a while to import.

    return load_edge_times(settings, road_map, _day_start_s(settings, demand))


def _day_start_s(settings: Settings, demand: Demand) -> float:
    """The local time of day at second 0: that of the demand's file, or else that of SUMO's traffic."""
    return demand.local_start_s or BackgroundTraffic(settings).begin_s
