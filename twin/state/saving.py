"""This module saves a twin as plain, versioned data that JSON can hold, and loads any format that was released."""

import math

import numpy as np

from twin.assembly.parts import TwinParts
from twin.base.errors import InputError
from twin.condition.learner import Knowledge
from twin.condition.monitor import SinceRepair
from twin.control.options import Options
from twin.control.setpoint import SetPoint
from twin.outputs.findings import record_changes
from twin.physics.turbine import Turbine
from twin.state import format_1, format_2
from twin.state.packing import Data, FieldPlace, fill_record, layout_of, pack, pack_bytes, unpack, unpack_fields
from twin.state.schemas import Daily, Live, SavedAlerts, SavedCoating, SavedModel, pack_events, unpack_events
from twin.stream.nowcast import FORECAST

FORMAT = 3
# What a baseline rests on. A state opens under any other change of the settings.
_DATASHEET_BASIS = ("rotor_diameter_m", "rated_power_kw", "rated_rotor_speed_rpm", "efficiency", "fine_pitch_deg")


def save(twin: TwinParts) -> Data:
    """Gives the twin's state in the current format."""
    monitor, planner = twin.monitor, twin.esm_planner
    live = Live(pack_bytes(twin.memory.rows), twin.refused, twin.loop.nowcasts.forecasts.tolist())
    day_starts = list(twin.maintenance.day_starts.items())
    daily = Daily(
        format=FORMAT,
        basis=basis_of(twin.turbine, twin.options),
        layout=layout_of(twin.memory.rows.reshape(())),
        method=twin.options.learning.method,
        tuning=twin.options.learning.tuning,
        trial=twin.trial,
        estimator_wear=twin.loop.estimator_wear,
        episodes=twin.episodes,
        has_understated_damage=twin.has_understated_damage,
        coating=SavedCoating(
            day_starts, planner.last_review, planner.stated_life_years, _planned_under(twin), planner.stated_wear_pct
        ),
        alerts=SavedAlerts.of(twin.alerts),
        earlier_alerts=twin.alerts.earlier or [],
        recorded_changes=twin.recorded_changes,
    )
    model = SavedModel(
        condition=monitor.condition,
        carried=pack(monitor.carried) | pack(twin.setpoint),
        alert_counts=twin.alert_counts,
        curves=monitor.curves,
        plain=monitor.plain,
        statuses_when_valid=monitor.statuses_when_valid,
        learner=pack(monitor.learner.known) | {"events": pack_events(monitor.learner.events)},
    )
    return {"live": pack(live), "daily": pack(daily) | pack(model)}


def load_into(twin: TwinParts, saved: Data) -> None:
    """Gives a twin this state. The settings may have changed since, unless the baseline rests on them."""
    stored = saved["daily"]
    if stored["format"] > FORMAT:
        raise InputError(f"the state has format {stored['format']}, which a newer bladetwin wrote. Upgrade bladetwin.")
    live, daily = unpack(Live, saved["live"]), unpack(Daily, stored)
    if change := changed_basis(daily.basis, basis_of(twin.turbine, twin.options)):
        raise InputError(f"{change}. Two baselines must not be mixed: change the setting back.")
    twin.refused, twin.loop.nowcasts.forecasts = live.refused, np.array(list(map(tuple, live.forecasts)), FORECAST)
    twin.trial, twin.episodes, twin.alerts = daily.trial, daily.episodes, daily.alerts.restored()
    twin.has_understated_damage = daily.has_understated_damage
    twin.alerts.earlier, twin.recorded_changes = daily.earlier_alerts, daily.recorded_changes

    fields, coating = unpack_fields(live.memory, daily.layout), daily.coating
    if coating is None:
        fields, coating = format_1.with_the_tip(fields, stored)
    if daily.format == 1:
        format_1.load_memory_and_model(twin, fields, stored)
    else:
        fill_record(twin.memory.record, fields)
        (format_2.load_model if daily.format == 2 else _load_model)(twin, stored)
    if daily.format < FORMAT:
        record_changes(twin, twin.monitor.learner.named_events(twin.today), today=None)

    if (daily.method, daily.tuning) != (twin.options.learning.method, twin.options.learning.tuning):
        _restart_probing(twin, is_same_method=daily.method is twin.options.learning.method)
    planner = twin.esm_planner
    twin.maintenance.day_starts, planner.stated_life_years = dict(coating.day_starts), coating.life_years
    planner.stated_wear_pct = coating.wear_pct
    planner.resume(coating.review, has_same_settings=coating.settings == _planned_under(twin))
    twin.loop.forget_esm_plans()
    twin.refresh()
    twin.loop.tabulate(daily.estimator_wear or twin.wear)


def _load_model(twin: TwinParts, stored: Data) -> None:
    monitor, model = twin.monitor, unpack(SavedModel, stored)
    monitor.condition, monitor.curves, monitor.plain = model.condition, model.curves, model.plain
    monitor.statuses_when_valid, twin.alert_counts = model.statuses_when_valid, model.alert_counts
    monitor.carried, twin.setpoint = unpack(SinceRepair, model.carried), unpack(SetPoint, model.carried)
    monitor.learner.restore(unpack(Knowledge, model.learner), unpack_events(model.learner["events"]))


def _restart_probing(twin: TwinParts, is_same_method: bool) -> None:
    """Starts the active learner afresh. Under only another tuning, it starts from what it had found."""
    twin.campaign.restart(twin.memory.seeker.centre if is_same_method else None)
    twin.monitor.carried.by_seeker = None
    if not is_same_method:
        twin.monitor.carried.by_excitation = None


def _planned_under(twin: TwinParts) -> str:
    return repr((twin.options, twin.turbine.datasheet))


def last_time_us(saved: Data) -> int:
    """Gives the time of a saved twin's last sample without opening it, which would take settings that fit it."""
    layout = unpack(list[FieldPlace], saved["daily"]["layout"])
    return int(unpack_fields(saved["live"]["memory"], layout)["ledger", "last_time_us"])


def basis_of(turbine: Turbine, options: Options) -> dict[str, float]:
    """Gives the figures that a baseline rests on."""
    sheet = {name: getattr(turbine.datasheet, name) for name in _DATASHEET_BASIS}
    return sheet | {"elevation_m": options.elevation_m} | blade_basis(turbine)


def blade_basis(turbine: Turbine) -> dict[str, float]:
    return {
        "the blade's best Cp": turbine.table.clean.cp_max,
        "the blade's best tip-speed ratio": turbine.table.clean.tsr_opt,
    }


def changed_basis(stored: dict[str, float], current: dict[str, float]) -> str | None:
    """Says in words which figure differs first, or gives None."""
    for name, value in stored.items():
        if name in current and not math.isclose(value, current[name], rel_tol=1e-3):
            return f"its state was learned with {name} = {value:g}, but the settings now give {current[name]:g}"
    return None
