"""This folder has the types and helpers that every other part of the twin uses."""
