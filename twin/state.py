"""A twin's state as plain, versioned data that JSON can hold.

Its `live` part changes with each sample, and its `daily` part once a day. The compiled loop's record is stored as
bytes, with a layout that names its fields. One that is absent keeps its starting value, so a release can add fields.
"""

import math
from dataclasses import asdict

import numpy as np

from twin import format_1, packing
from twin.alerts import AlertBook
from twin.erosion.nowcast import FORECAST
from twin.errors import InputError
from twin.findings import Spell
from twin.format_1 import with_the_tip
from twin.health import Verdicts
from twin.learning.assessment import Assessment, Interval
from twin.learning.excitation import Estimate
from twin.learning.trial import Trial
from twin.options import Options
from twin.packing import Data
from twin.turbine import Turbine
from twin.twin import Twin

FORMAT = 2
# What a baseline rests on. A state opens under any other change of the settings.
_DATASHEET_BASIS = ("rotor_diameter_m", "rated_power_kw", "rated_rotor_speed_rpm", "efficiency", "fine_pitch_deg")


def save(twin: Twin) -> Data:
    return {"live": _save_live(twin), "daily": _save_daily(twin)}


def _save_live(twin: Twin) -> Data:
    memory, forecasts = packing.pack_bytes(twin.memories), twin.nowcasts.forecasts.tolist()
    return {"memory": memory, "unreadable": dict(twin.unreadable), "forecasts": forecasts}


def _save_daily(twin: Twin) -> Data:
    health = twin.health
    return {
        "format": FORMAT,
        "basis": basis_of(twin.turbine, twin.options),
        "layout": packing.layout_of(twin.memories.reshape(())),
        "method": twin.options.learning.method,
        "tuning": twin.options.learning.tuning,
        "trial": packing.pack_arrays(asdict(twin.trial)),
        "learner": packing.pack_learner(health.learner),
        "observer": packing.pack_observer(health.observer),
        "spells": list(twin.spells),
        "has_understated_damage": twin.has_understated_damage,
        "verdicts": asdict(health.verdicts),
        "assessment": health.assessment and asdict(health.assessment),
        "exposure_s": health.exposure_s.tolist(),
        "coating": twin.steward.pack(),
        "alerts": twin.alerts.pack(),
    }


def restore(state: Data, turbine: Turbine, options: Options) -> Twin:
    load_into(twin := Twin(turbine, options), state)
    return twin


def load_into(twin: Twin, state: Data) -> None:
    daily, turbine, options = state["daily"], twin.turbine, twin.options
    if daily["format"] > FORMAT:
        raise InputError(f"the state has format {daily['format']}, which a newer bladetwin wrote. Upgrade bladetwin.")
    if change := changed_basis(daily["basis"], basis_of(turbine, options)):
        raise InputError(f"{change}. Two baselines must not be mixed: change the setting back.")
    twin.unreadable = dict(state["live"]["unreadable"])
    twin.has_understated_damage = daily.get("has_understated_damage", False)
    twin.nowcasts.forecasts = np.array([tuple(row) for row in state["live"]["forecasts"]], FORECAST)
    verdicts, same_probe = (
        dict(daily["verdicts"]),
        (daily["method"], daily.get("tuning")) == (options.learning.method, options.learning.tuning),
    )
    excited = verdicts.pop("excited")
    verdicts.setdefault("is_by_excitation", excited is not None)
    sought = verdicts.pop("sought", None)
    twin.health.verdicts = Verdicts(
        **_with_intervals(verdicts), excited=excited and Estimate(*excited), sought=sought and tuple(sought)
    )
    twin.trial = Trial(**packing.unpack_arrays(daily.get("trial", {})))
    twin.health.assessment = daily["assessment"] and Assessment(**_with_intervals(daily["assessment"]))
    fields = packing.unpack_fields(state["live"]["memory"], daily["layout"])
    if "coating" not in daily:
        fields, daily = with_the_tip(fields, daily)
    if daily["format"] == 1:
        format_1.load_memory_and_learner(twin, fields, daily)
    else:
        packing.fill_record(twin.memory.record, fields)
        packing.unpack_learner(daily["learner"], twin.health.learner)
        twin.health.observer = packing.unpack_observer(daily["observer"])
        twin.spells = [Spell(*spell) for spell in daily["spells"]]
    twin.health.exposure_s = np.array(daily.get("exposure_s", twin.memory.production.exposure_s))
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


def _with_intervals(data: Data) -> Data:
    return {name: Interval(*value) if isinstance(value, list | tuple) else value for name, value in data.items()}
