"""Optional features, each in a folder. scenarios/features.py lists them."""
