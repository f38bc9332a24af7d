"""SUMO's own taxi dispatchers, run on a scenario's map, fleet and demand."""
