"""Look-ahead in the words of a trace. It has no figures of its own."""

from sim.features.feature import Feature


class LookAhead(Feature):
    """A bid also counts what the ride would cost in riders to come."""

    phrases = {"not_worth_it": "the ride would cost more riders to come than it is worth"}
    trace_lines = {
        "values": lambda f: f"the values of {len(f['richness']):,} zones, at a price of {f['price']:g}"
    }


FEATURE = LookAhead
