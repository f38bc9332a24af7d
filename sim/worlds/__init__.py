"""Where vehicles move: in SUMO, or along the bare graph."""
