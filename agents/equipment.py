"""What every taxi of a run is fitted with."""

from collections.abc import Mapping
from dataclasses import dataclass

from agents.bulk_planner import BulkPlanner
from agents.planner import Planner
from agents.plugins import Plugin
from agents.routing.atlas import Atlas
from agents.rules import Rules


@dataclass(frozen=True)
class Equipment:
    rules: Rules
    atlas: Atlas
    plugins: Mapping[str, Plugin]
    """By part."""

    def planner(self) -> Planner:
        planner = Planner(self.atlas.router, self.rules, self.plugins)
        planner.roads = self.atlas.first
        return planner

    def bulk_planner(self) -> BulkPlanner | None:
        """None unless it would answer as the planner does."""
        router, is_plain = self.atlas.router, not self.atlas.times and "schedule" not in self.plugins
        return (
            BulkPlanner(router, self.rules) if is_plain and BulkPlanner.serves(router, self.rules) else None
        )
