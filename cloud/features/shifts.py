"""The cloud knows the operator's timetable, and so calls no taxi that is off duty."""

from collections import defaultdict
from functools import partial

from cloud.agent import CloudAgent
from cloud.service import CloudService


class Timetable(CloudService):
    """It takes each taxi out of the cloud's registry for the time outside its hours."""

    def __init__(self, cloud: CloudAgent) -> None:
        self._cloud, now_us = cloud, cloud.terminal.now_us
        changes: defaultdict[int, list[str]] = defaultdict(list)
        for taxi, hours_us in cloud.rules.shifts.items():
            for at_us in hours_us:
                changes[at_us].append(taxi)
        for at_us in filter(now_us.__lt__, changes):
            cloud.terminal.timer(partial(self._look_up, changes[at_us])).set(at_us)
        self._look_up([*cloud.rules.shifts])

    def _look_up(self, taxis: list[str]) -> None:
        cloud, registry = self._cloud, self._cloud.registry
        for taxi in taxis:
            is_due = cloud.rules.is_on_duty(taxi, cloud.terminal.now_us)
            if registry.has(taxi) and not is_due:
                registry.drop(taxi)
            elif is_due and not (registry.has(taxi) or cloud.others):  # One of several waits for a report.
                registry.add(taxi)


def service(cloud: CloudAgent) -> Timetable | None:
    return Timetable(cloud) if cloud.rules.shifts else None
