"""This folder has the studies that price wear and its remedies, for a turbine or a farm."""
