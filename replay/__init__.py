"""Offline work: history replay, the simulator and the report."""
