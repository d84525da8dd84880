"""This package speaks ROSCO's ZeroMQ interface: its measurements come in, and its power control's factors go out."""

from adapters.rosco.server import NEUTRAL, Factors, Measured, serve

__all__ = ["NEUTRAL", "Factors", "Measured", "serve"]
