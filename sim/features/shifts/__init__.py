"""Taxis that are on duty for only a part of the run."""
