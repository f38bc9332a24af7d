"""What the fleet costs to run, and the CO2 that it emits."""
