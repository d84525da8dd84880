"""This module runs a scenario forward into samples."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from replay.simulator.aerodynamics import fine_pitch_curve
from replay.simulator.controller import COMMAND, DRIVE
from replay.simulator.eroding_blades import ErodingBlades
from replay.simulator.inflow import Turbulence, disc_table
from replay.simulator.measurement import measure
from replay.simulator.plant import AIR, SETUP, TRUTH, Plant, advance
from replay.simulator.random_series import STEP_S
from replay.simulator.scenario import ICED, Control, Scenario
from replay.simulator.steady_control import energy_loss_pct, running_steps
from replay.simulator.weather import simulate_weather
from twin.base.arrays import Floats, Records
from twin.base.units import RAD_S_PER_RPM
from twin.physics import bem
from twin.physics.rotor_table import PITCH_DEG, TSR, CpCurve
from twin.physics.turbine import Turbine
from twin.stream.machine import machine_record
from twin.stream.samples import Samples
from twin.stream.wind_estimator import SETTLED_S, raw_load_table

LONGEST_STEP_S = 1.0
WEAR_STAGES = 7
PARTIAL_LOAD_M_S = 8.0  # for the spectrum's shape in changing weather
BATCH_STEPS = 1_000_000


class Simulation:
    """A `Simulation` gives a turbine's samples as its sensors would log them, and knows the truth behind them."""

    def __init__(self, turbine: Turbine, scenario: Scenario) -> None:
        self.turbine, self.scenario = turbine, scenario
        self.samples_total = scenario.samples_total
        self.samples_done = 0
        self.energy_j = 0.0  # without sensor noise
        (weather,) = np.random.default_rng(scenario.seed).spawn(1)
        _, self._gusts, self._noise = scenario.own_random().spawn(3)
        typical_m_s = scenario.steady_wind_m_s or PARTIAL_LOAD_M_S
        is_fast = scenario.interval_s < SETTLED_S
        self._turbulence = Turbulence(self._gusts, turbine.datasheet.radius_m, typical_m_s) if is_fast else None
        stages = [scenario.factors(wear) for wear in np.linspace(0, 1, WEAR_STAGES)]
        has_lag = is_fast and scenario.wake_lags
        self._plant = Plant(
            machine=machine_record(turbine, elevation_m=0.0),
            setup=self._setup(),
            weather=simulate_weather(scenario, weather),
            loads=np.array([raw_load_table(_cp_surface(turbine, *stage)) for stage in stages]),
            iced_load=raw_load_table(_cp_surface(turbine, *ICED)),
            discs=np.array([_disc_table(turbine, *stage) for stage in stages]) if has_lag else np.empty((0, 0, 0)),
            command=self._own_command(),
            drive=np.zeros(1, DRIVE),
            air=np.zeros(1, AIR),
        )
        self._rainy_s = np.append(np.flatnonzero(self._plant.weather["rain_mm_h"]) * STEP_S, np.inf)
        self.blades = None if scenario.wear_by_rain is None else ErodingBlades(turbine, scenario, scenario.wear_by_rain)
        if self.blades is not None:
            self._plant.weather["wear"] = 1.0  # the last stage is kept at the blades as they are
            self._load_erosion(self.blades)

    def compile(self) -> None:
        """Compiles the plant, or loads it, which takes too long to do while a connection waits."""
        self.advance(0)

    def batches(self) -> Iterator[Samples]:
        """Yields all remaining samples, without an exchange of advice."""
        while self.samples_done < self.samples_total:
            yield self.advance(max(BATCH_STEPS // int(self._plant.setup["steps_per_sample"][0]), 1))

    def advance(self, count: int) -> Samples:
        """Gives the next samples. Each is the mean over its interval, stamped with the interval's start."""
        count = min(count, self.samples_total - self.samples_done)
        truth = np.zeros(count, TRUTH)
        seconds = (self.samples_done + np.arange(count)) * self.scenario.interval_s
        if self.blades is None or not count:
            self._run(truth)
        else:
            self._run_eroding(self.blades, truth, seconds)
        self.samples_done += count
        self.energy_j += truth["power_w"].sum() * self.scenario.interval_s
        return measure(self.turbine, self.scenario, self._plant.weather, truth, seconds, self._noise)

    def obey(self, advice: dict[str, Any] | None) -> None:
        """Follows the twin's advice, as a controller wired to it would. None restores the turbine's own settings."""
        if advice is None:
            self._plant.command[:] = self._own_command()
            return
        command, clean, probe = self._plant.command[0], self.turbine.table.clean, advice["probe"] or {}
        command["tsr"] = tsr = advice["tsr_setpoint"]
        command["cp"] = advice["torque_gain_factor"] * clean.at(clean.tsr_opt) * (tsr / clean.tsr_opt) ** 3
        command["speed_limit_rad_s"] = advice["rotor_speed_limit_rpm"] * RAD_S_PER_RPM
        command["dither_tsr"] = probe["amplitude"] if probe.get("target") == "tsr_setpoint" else 0
        command["excitation_w"] = 1e3 * probe["amplitude"] if probe.get("target") == "power_kw" else 0
        command["period_s"] = probe.get("period_s", 1)

    @property
    def stalls(self) -> int:
        """How often the rotor has slowed so far that the turbine tripped."""
        return int(self._plant.air["stalls"][0])

    def dry_for_s(self) -> float:
        """Gives the time until the next rain."""
        now_s = self.samples_done * self.scenario.interval_s
        upcoming = np.searchsorted(self._rainy_s, now_s - STEP_S, side="right")
        return max(float(self._rainy_s[upcoming]) - now_s, 0)

    def true_curve(self, day: float) -> CpCurve:
        """Gives the rotor's true Cp curve on a day, at fine pitch and without ice."""
        if self.blades is not None:
            return self.blades.aerodynamics.curve(self.blades.classes(day))
        return fine_pitch_curve(_cp_surface(self.turbine, *self.true_factors(day)))

    def true_factors(self, day: float) -> tuple[float, float]:
        """Gives the true lift and drag factors of the blades' outer 30 % on a day."""
        if self.blades is not None:
            return self.blades.aerodynamics.factors(self.blades.classes(day))
        return self.scenario.factors(self.scenario.wear(day))

    def true_cp_loss_pct(self, day: float) -> float:
        """Gives the true loss of Cp on a day, at the clean rotor's best tip-speed ratio."""
        clean = self._new_curve()
        return 100 * (1 - self.true_curve(day).at(clean.tsr_opt) / clean.at(clean.tsr_opt))

    def true_aep_loss_pct(self, day: float) -> float:
        """Gives the energy that the blades of a day would lose against new ones, in all the simulated winds."""
        steps = running_steps(self.turbine, self._plant.weather, self.scenario.turbulence)
        return energy_loss_pct(self.turbine, self.true_curve(day), self._new_curve(), steps)

    def _new_curve(self) -> CpCurve:
        return self.true_curve(-math.inf) if self.blades is None else self.blades.aerodynamics.new_curve

    def _run(self, truth: Records) -> None:
        advance(self._plant, self._shocks(len(truth) * self._plant.setup["steps_per_sample"][0]), truth)

    def _run_eroding(self, blades: ErodingBlades, truth: Records, seconds: Floats) -> None:
        rain_mm_h, done = self._plant.weather["rain_mm_h"][(seconds / STEP_S).astype(int)], 0
        while done < len(truth):
            piece = slice(done, done + blades.samples_until_review)
            self._run(truth[piece])
            if blades.meet(rain_mm_h[piece], truth["speed_rad_s"][piece]):
                self._load_erosion(blades)
            done = piece.stop

    def _load_erosion(self, blades: ErodingBlades) -> None:
        """Gives the plant the eroded rotor's loads. The wake's lag, which has no steady effect, stays the new one's."""
        self._plant.loads[-1] = raw_load_table(blades.aerodynamics.cp_surface(blades.classes()))

    def _shocks(self, steps: int) -> Floats:
        if self._turbulence is None or not steps:
            return self._gusts.standard_normal((steps, 1))
        return self._turbulence.at((self._plant.air["steps"][0] + np.arange(steps)) * self._plant.setup["step_s"][0])

    def _setup(self) -> Records:
        scenario, sheet = self.scenario, self.turbine.datasheet
        setup = np.zeros(1, SETUP)
        setup["steps_per_sample"] = steps = math.ceil(scenario.interval_s / LONGEST_STEP_S)
        setup["step_s"] = scenario.interval_s / steps
        setup["cut_in_m_s"], setup["cut_out_m_s"] = sheet.cut_in_m_s, sheet.cut_out_m_s
        setup["start_time_us"] = scenario.start_time_us
        setup["is_fast"] = self._turbulence is not None
        return setup

    def _own_command(self) -> Records:
        clean = self.turbine.table.clean
        command = np.zeros(1, COMMAND)
        command["tracking"] = self.scenario.control is Control.TSR_TRACKING
        command["tsr"] = tsr = clean.tsr_opt
        command["cp"] = clean.at(tsr)
        command["speed_limit_rad_s"] = self.turbine.datasheet.rated_speed_rad_s
        return command


@lru_cache(maxsize=256)
def _cp_surface(turbine: Turbine, lift_factor: float, drag_factor: float) -> Floats:
    """Solves the rotor for this very damage, so that the twin is not tested against its own table."""
    return np.asarray(bem.solve(turbine.blade.worn(lift_factor, drag_factor), TSR[:, None], PITCH_DEG).cp.sum(axis=-1))


@lru_cache(maxsize=256)
def _disc_table(turbine: Turbine, lift_factor: float, drag_factor: float) -> Floats:
    return disc_table(turbine.blade.worn(lift_factor, drag_factor))
