"""A twin's state as plain, versioned data that JSON can hold.

Its `live` part changes with each sample, and its `daily` part once a day. The compiled loop's record is stored as
bytes, with a layout that names its fields. One that is absent keeps its starting value, so a release can add fields.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from twin.base.alerts import AlertBook
from twin.base.errors import InputError
from twin.condition.estimate import Condition
from twin.condition.learner import Knowledge
from twin.condition.monitor import Verdicts
from twin.control.options import Options
from twin.control.trial import Trial
from twin.outputs.alert_rules import AlertRules
from twin.outputs.findings import Spell
from twin.physics.turbine import Turbine
from twin.residuals.operating_curves import OperatingCurves
from twin.residuals.plain_ratio import PlainRatio
from twin.state import format_1, format_2, packing
from twin.state.packing import Data
from twin.stream.nowcast import FORECAST
from twin.twin import TurbineTwin

FORMAT = 3
_HEALTH: dict[str, Any] = {
    "condition": Condition,
    "verdicts": Verdicts,
    "rules": AlertRules,
    "curves": OperatingCurves,
    "plain": PlainRatio,
    "fates_when_valid": np.ndarray,
}
# What a baseline rests on. A state opens under any other change of the settings.
_DATASHEET_BASIS = ("rotor_diameter_m", "rated_power_kw", "rated_rotor_speed_rpm", "efficiency", "fine_pitch_deg")


def save(twin: TurbineTwin) -> Data:
    return {"live": _save_live(twin), "daily": _save_daily(twin)}


def _save_live(twin: TurbineTwin) -> Data:
    memory, forecasts = packing.pack_bytes(twin.memories), twin.nowcasts.forecasts.tolist()
    return {"memory": memory, "unreadable": dict(twin.unreadable), "forecasts": forecasts}


def _save_daily(twin: TurbineTwin) -> Data:
    health = twin.health
    return {
        "format": FORMAT,
        "basis": basis_of(twin.turbine, twin.options),
        "layout": packing.layout_of(twin.memories.reshape(())),
        "method": twin.options.learning.method,
        "tuning": twin.options.learning.tuning,
        "trial": packing.pack_arrays(asdict(twin.trial)),
        **{name: packing.pack(getattr(health, name)) for name in _HEALTH},
        "learner": packing.pack(health.learner.known),
        "estimator_wear": twin.estimator_wear,
        "spells": list(twin.spells),
        "has_understated_damage": twin.has_understated_damage,
        "coating": twin.steward.pack(),
        "alerts": twin.alerts.pack(),
    }


def restore(state: Data, turbine: Turbine, options: Options) -> TurbineTwin:
    load_into(twin := TurbineTwin(turbine, options), state)
    return twin


def load_into(twin: TurbineTwin, state: Data) -> None:
    daily, turbine, options = state["daily"], twin.turbine, twin.options
    if daily["format"] > FORMAT:
        raise InputError(f"the state has format {daily['format']}, which a newer bladetwin wrote. Upgrade bladetwin.")
    if change := changed_basis(daily["basis"], basis_of(turbine, options)):
        raise InputError(f"{change}. Two baselines must not be mixed: change the setting back.")
    twin.unreadable = dict(state["live"]["unreadable"])
    twin.has_understated_damage = daily.get("has_understated_damage", False)
    twin.nowcasts.forecasts = np.array([tuple(row) for row in state["live"]["forecasts"]], FORECAST)
    same_probe = (daily["method"], daily.get("tuning")) == (options.learning.method, options.learning.tuning)
    twin.trial = Trial(**packing.unpack_arrays(daily.get("trial", {})))
    fields = packing.unpack_fields(state["live"]["memory"], daily["layout"])
    if "coating" not in daily:
        fields, daily = format_1.with_the_tip(fields, daily)
    twin.spells = [Spell(*spell) for spell in daily.get("spells", [])]
    if daily["format"] == 1:
        format_1.load_memory_and_health(twin, fields, daily)
    else:
        packing.fill_record(twin.memory.record, fields)
        (format_2.load_health if daily["format"] == 2 else _load_health)(twin, daily)
    alerts = AlertBook.unpack(daily["alerts"])
    twin.alerts.open, twin.alerts.history = alerts.open, alerts.history
    if not same_probe:
        centre, had_method = twin.memory.seeker.centre, daily["method"] == options.learning.method
        twin.campaign.restart(centre if had_method else None)
        twin.health.verdicts.sought = None
        twin.health.verdicts.excited = twin.health.verdicts.excited if had_method else None
    twin.steward.unpack(daily["coating"], twin.today, twin.health)
    twin.forget_plans()
    twin.refresh()
    twin.tabulate(tuple(daily.get("estimator_wear", twin.wear)))


def _load_health(twin: TurbineTwin, daily: Data) -> None:
    for name, kind in _HEALTH.items():
        setattr(twin.health, name, packing.unpack(kind, daily[name]))
    twin.health.learner.restore(packing.unpack(Knowledge, daily["learner"]))


def last_time_us(state: Data) -> int:
    """Without opening the twin, which takes settings that fit it."""
    return int(packing.unpack_fields(state["live"]["memory"], state["daily"]["layout"])["ledger", "last_time_us"])


def basis_of(turbine: Turbine, options: Options) -> dict[str, float]:
    sheet = {name: getattr(turbine.datasheet, name) for name in _DATASHEET_BASIS}
    return sheet | {"elevation_m": options.elevation_m} | blade_basis(turbine)


def blade_basis(turbine: Turbine) -> dict[str, float]:
    return {
        "the blade's best Cp": turbine.table.clean.cp_max,
        "the blade's best tip-speed ratio": turbine.table.clean.tsr_opt,
    }


def changed_basis(stored: dict[str, float], current: dict[str, float]) -> str | None:
    """The first figure that differs, in words."""
    for name, value in stored.items():
        if name in current and not math.isclose(value, current[name], rel_tol=1e-3):
            return f"its state was learned with {name} = {value:g}, but the settings now give {current[name]:g}"
    return None
