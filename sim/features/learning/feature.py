"""A learner's actions in the words of a trace. It has no figures of its own."""

from typing import Any

from sim.features.feature import Feature


def _action_line(fields: dict[str, Any]) -> str:
    bids = "bids for nobody" if fields["pauses"] else f"adds {fields['markup_s']} s to its bids"
    goal = f"heads for edge {fields['goal'][0]}" if fields["goal"] else "parks"
    return f"{bids}; when idle, {goal if fields['steers'] else 'follows the policy'}"


class Learning(Feature):
    """Some taxis act on a learnt policy."""

    trace_lines = {"acted": _action_line}


FEATURE = Learning
