"""Matches riders with taxis, knowing only what it is told."""
