"""Road maps: where they come from, and the graph that taxis route on."""
