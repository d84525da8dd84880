"""This folder has the compiled work on each sample: operating state, wind estimate, sensor flags and blocks."""
