"""This folder decides what to ask of the controller: the set-point, the erosion-safe mode, probes and trials."""
