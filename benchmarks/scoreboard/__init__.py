"""A scoreboard for estimators of the blades' condition, on three real farms and on simulated ones."""
