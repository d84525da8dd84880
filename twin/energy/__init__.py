"""Steady operation and annual energy."""
