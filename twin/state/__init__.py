"""This folder saves and restores a twin, and opens the formats of earlier releases."""
