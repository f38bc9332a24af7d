"""A market in which taxis ask prices, and are paid."""
