"""Drawing which taxis belong to each of `fleet.groups`."""

from dataclasses import replace

from scenarios.fleet.taxis import Fleet
from scenarios.settings.run import Settings
from scenarios.streams import stream


def draw_groups(fleet: Fleet, settings: Settings) -> None:
    """Each group gets its share, rounded to whole taxis. What the fleet's file gives a taxi comes first."""
    taxis, first, total = fleet.taxis, 0, 0.0
    order = stream(settings.seed, "taxi groups").sample(range(len(taxis)), len(taxis))
    for name, group in sorted(settings.fleet.groups.items()):
        total += group.share
        members = order[first : int(total * len(taxis) + 0.5)]
        first += len(members)
        if group.share and not members:
            fleet.findings.warnings.append(
                f"fleet.groups.{name} has no taxi, as its share is less than one; raise it"
            )
        for number in members:
            taxi = taxis[number]
            unset = {key: value for key, value in group if key != "share" and getattr(taxi, key) is None}
            taxis[number] = replace(taxi, group=name, from_s=taxi.from_s or group.from_s or 0, **unset)
