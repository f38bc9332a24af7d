"""Carries messages between agents over ZeroMQ, in simulated time, and keeps the trace."""
