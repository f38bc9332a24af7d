"""Pricing a bid by the riders who are still to come."""
