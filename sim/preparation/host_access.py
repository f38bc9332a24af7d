"""Where a run listens for hosts, and with which keys."""

from broker.hosts.keys import AccessError, Keys, checked_address, read_keys
from scenarios.errors import InputError
from scenarios.settings.run import FleetSettings

LOOPBACK = "tcp://127.0.0.1:*"


def check_listening(fleet: FleetSettings) -> tuple[str, Keys | None]:
    """The address for remote hosts, unless the run makes a private one, and the run's keys."""
    try:
        keys = read_keys(fleet.keys, "run") if fleet.keys else None
        return checked_address(fleet.listen or LOOPBACK, keys is not None, "fleet.keys"), keys
    except AccessError as error:
        raise InputError(str(error)) from None
