"""bladetwin is a digital twin that watches wind turbine blades for leading-edge wear."""

from typing import TYPE_CHECKING, Any

from twin.base.errors import InputError, OperationError

if TYPE_CHECKING:
    from bladetwin.api import Replay, Twin, assess, esm, plan, replay, uplift

__all__ = ["InputError", "OperationError", "Replay", "Twin", "assess", "esm", "plan", "replay", "uplift"]


def __getattr__(name: str) -> Any:
    """Loads the numerical stack on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'bladetwin' has no attribute {name!r}")
    from bladetwin import api

    return getattr(api, name)
