"""Shortest routes over lane connections, between any two positions on the map."""
