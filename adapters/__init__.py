"""This package talks to the outside world, with a folder for each thing out there.

Use only what a folder's `__init__.py` offers.
"""
