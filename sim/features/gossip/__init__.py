"""Taxis learning from each other what a cloud would tell them."""
