"""This package does the offline work: it replays history, simulates turbines, and renders the report."""
