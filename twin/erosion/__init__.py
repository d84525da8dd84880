"""This folder has the one state of the blades: their exposure to rain, their erosion, and what that costs."""
