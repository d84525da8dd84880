"""A twin's state as plain, versioned data that JSON can hold.

It has two parts, so that a store need not rewrite the large one for every sample: `live` changes with each
sample, and `daily` only when `Twin.revision` rises. The compiled loop's record is stored as bytes, with
a layout that names its fields. One that is absent keeps its starting value, so a release can add fields freely.
"""

import base64
import zlib
from dataclasses import asdict, astuple
from functools import reduce
from operator import getitem
from typing import Any, TypeAlias

import numpy as np

from twin.alerts import AlertBook
from twin.arrays import Record
from twin.erosion.nowcast import FORECAST, KEPT_FORECASTS
from twin.errors import InputError
from twin.health import Verdicts
from twin.learning.assessment import Assessment, Interval
from twin.learning.evidence import Change, Day, Event
from twin.learning.excitation import Estimate
from twin.learning.kalman import Belief, Filter, Steps
from twin.learning.model import Noise
from twin.learning.passive import PassiveLearner
from twin.options import Options
from twin.turbine import Turbine
from twin.twin import Twin

FORMAT = 1
Data: TypeAlias = dict[str, Any]
# What a baseline rests on. The other settings may change between runs.
_DATASHEET_BASIS = ("rotor_diameter_m", "rated_power_kw", "rated_rotor_speed_rpm", "efficiency", "fine_pitch_deg")


def save(twin: Twin) -> Data:
    return {"live": save_live(twin), "daily": save_daily(twin)}


def save_live(twin: Twin) -> Data:
    memory = base64.b64encode(zlib.compress(twin.memories.tobytes(), level=1)).decode()
    forecasts = twin.nowcasts.forecasts[:KEPT_FORECASTS].tolist()
    return {"memory": memory, "unreadable": dict(twin.unreadable), "forecasts": forecasts}


def save_daily(twin: Twin) -> Data:
    health = twin.health
    return {
        "format": FORMAT,
        "basis": _basis(twin.turbine, twin.options),
        "layout": _layout(twin.memories.dtype),
        "method": twin.options.learning.method,
        "learner": _pack_learner(health.learner),
        "verdicts": asdict(health.verdicts),
        "assessment": health.assessment and asdict(health.assessment),
        "dawn_damage": list(twin.dawn_damage.items()),
        "alerts": twin.alerts.pack(),
    }


def restore(state: Data, turbine: Turbine, options: Options) -> Twin:
    load_into(twin := Twin(turbine, options), state)
    return twin


def load_into(twin: Twin, state: Data) -> None:
    daily, turbine, options = state["daily"], twin.turbine, twin.options
    if daily["format"] > FORMAT:
        raise InputError(f"the state has format {daily['format']}, which a newer bladetwin wrote. Upgrade bladetwin.")
    _check_basis(daily["basis"], _basis(turbine, options))
    _unpack_memory(state["live"]["memory"], daily["layout"], twin.memory)
    twin.unreadable = dict(state["live"]["unreadable"])
    twin.nowcasts.forecasts = np.array([tuple(row) for row in state["live"]["forecasts"]], FORECAST)
    _unpack_learner(daily["learner"], twin.health.learner)
    verdicts, same_method = dict(daily["verdicts"]), daily["method"] == options.learning.method
    excited = verdicts.pop("excited")
    twin.health.verdicts = Verdicts(**_with_intervals(verdicts), excited=excited and Estimate(*excited))
    twin.health.assessment = daily["assessment"] and Assessment(**_with_intervals(daily["assessment"]))
    twin.dawn_damage = dict(daily["dawn_damage"])
    alerts = AlertBook.unpack(daily["alerts"])
    twin.alerts.open, twin.alerts.history = alerts.open, alerts.history
    if not same_method:
        twin.restart_probing()
    twin.refresh()
    twin.revision += 1


def _basis(turbine: Turbine, options: Options) -> dict[str, float]:
    return {name: getattr(turbine.datasheet, name) for name in _DATASHEET_BASIS} | {
        "elevation_m": options.elevation_m,
        "the blade's best Cp": turbine.table.clean.cp_max,
        "the blade's best tip-speed ratio": turbine.table.clean.tsr_opt,
    }


def _check_basis(stored: dict[str, float], current: dict[str, float]) -> None:
    for name, value in stored.items():
        if not np.isclose(value, current[name], rtol=1e-3):
            raise InputError(
                f"its state was learned with {name} = {value:g}, but the settings now give {current[name]:g}. "
                "Two baselines must not be mixed: change the setting back, or start afresh with another state_dir."
            )


def _layout(dtype: np.dtype[Any], path: tuple[str, ...] = (), start: int = 0) -> list[Any]:
    """Each plain field of a nested record: its path of names, its type, its shape and its offset."""
    if dtype.fields is None:
        return [(path, dtype.base.str, dtype.shape, start)]
    return [
        entry
        for name, (inner, offset, *_) in dtype.fields.items()
        for entry in _layout(inner, (*path, name), start + offset)
    ]


def _unpack_memory(packed: str, layout: list[Any], memory: Record) -> None:
    data = zlib.decompress(base64.b64decode(packed))
    for (*parents, name), kind, shape, offset in layout:
        reduce(getitem, parents, memory)[name] = np.ndarray(shape, kind, data, offset)


def _pack_learner(learner: PassiveLearner) -> Data:
    packed: Data = {
        "days": [(day.day, day.regions, day.means.tolist()) for day in learner.days],
        "events": list(learner.events),
    }
    if learner.filter is not None and (belief := learner.checkpoint) is not None:
        packed["filter"] = asdict(learner.filter)
        packed["checkpoint"] = {
            "day": belief.day,
            "mean": belief.mean.tolist(),
            "covariance": belief.covariance.tolist(),
            "steps": [array.tolist() for array in astuple(belief.steps)],
        }
    return packed


def _unpack_learner(data: Data, learner: PassiveLearner) -> None:
    learner.forget()
    learner.days = [Day(day, regions, np.array(means)) for day, regions, means in data["days"]]
    learner.events = [Event(day, Change(change), tuple(size)) for day, change, size in data["events"]]
    if "filter" in data:
        belief = data["checkpoint"]
        learner.filter = Filter(Noise(**data["filter"]["noise"]), data["filter"]["baseline_end_day"])
        steps = Steps(*map(np.array, belief["steps"])) if belief["steps"][0] else Steps.none()
        learner.checkpoint = Belief(belief["day"], np.array(belief["mean"]), np.array(belief["covariance"]), steps)


def _with_intervals(data: Data) -> Data:
    return {name: Interval(*value) if isinstance(value, list | tuple) else value for name, value in data.items()}
