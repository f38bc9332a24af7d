"""Taxis that act on a learnt policy, or on the actions of an environment in `sim.envs`."""
