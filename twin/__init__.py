"""This package is the science of one turbine's twin. It has no I/O, clock, logging or asyncio.

`twin.py` puts the parts together. Each folder imports only from those after it here: state, outputs, operations,
assembly, control, condition, erosion, residuals, stream, physics, base.
"""
