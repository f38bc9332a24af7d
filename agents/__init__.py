"""Taxis and passengers, and what they share with the cloud: routing, schedules and the auction."""
