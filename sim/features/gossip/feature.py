"""Gossip in the words of a trace. It has no figures of its own."""

from sim.features.feature import Feature


class Gossip(Feature):
    """Taxis swap counts of demand, of idle taxis and of road times."""

    trace_lines = {
        "digest": lambda f: f"{len(f['cells']) // 2:,} cells of its counts",
        "road_news": lambda f: (
            "road times" if "edition" in f else f"{len(f.get('timings', ())):,} taxis' timings"
        ),
    }


FEATURE = Gossip
