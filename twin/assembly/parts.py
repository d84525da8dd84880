"""This module builds the parts of one turbine's twin. Every output reads them, and the saved state holds them."""

import math

from msgspec import Struct, field

from twin.assembly.kernel import Memory
from twin.assembly.loop import SampleLoop, dry_tables
from twin.base.alerts import AlertLog
from twin.base.finding_record import RecordedChange
from twin.condition.erosion_link import ErosionLink
from twin.condition.estimate import Condition
from twin.condition.monitor import ConditionMonitor
from twin.control.campaign import Campaign
from twin.control.esm_planner import EsmPlanner
from twin.control.options import Options
from twin.control.probing import Method
from twin.control.setpoint import SetPoint, within_range
from twin.control.trial import Trial
from twin.erosion.blade_state import BladeState, blade_state
from twin.erosion.maintenance import MaintenanceHistory
from twin.physics.rotor_table import CpCurve, degraded_curve
from twin.physics.turbine import Turbine
from twin.stream.machine import Machine
from twin.stream.nowcast import NowcastBuffer
from twin.stream.sensor_faults import FaultEpisode


class AlertCounts(Struct):
    """These are the counts that the alert rules carry from day to day."""

    worn_days: int = 0
    sound_days: int = 0
    alerted_step_day: int = field(default=-1, name="told_step_day")
    was_suspect: bool = False  # and its chance has not fallen far since


class TwinParts:
    """These are the parts of a twin, with the figures that take more than one of them."""

    def __init__(self, turbine: Turbine, options: Options) -> None:
        self.turbine, self.options, self.clean_tsr = turbine, options, turbine.table.clean.tsr_opt
        memory, tables = Memory.new(self.clean_tsr), dry_tables(turbine, options)
        self.memory, self.machine = memory, Machine(tables.machine)
        self.monitor = ConditionMonitor(turbine, self.machine, options.baseline_days)
        self.setpoint, self.trial = SetPoint(self.clean_tsr), Trial()
        self.maintenance = MaintenanceHistory(memory.account, memory.ledger, options.commissioned_day)
        self.erosion = ErosionLink(turbine, options.coating_facts, self.monitor, memory.ledger, self.maintenance)
        self.esm_planner = EsmPlanner(
            turbine, options, self.erosion, memory.account, memory.ledger, memory.daily, memory.production
        )
        self.campaign = Campaign(
            turbine, options.learning, memory.probe, memory.excitation, memory.seeker, memory.cycle, memory.slopes
        )
        self.loop = SampleLoop(turbine, options, memory, tables, self.esm_planner, NowcastBuffer(options.nowcast))
        self.alerts, self.alert_counts = AlertLog(earlier=[]), AlertCounts()
        self.episodes: list[FaultEpisode] = []  # that have ended
        self.recorded_changes: list[RecordedChange] = []  # all that it has ever reported
        self.refused: dict[str, int] = {}  # by reason: input that has no place in the record, such as a duplicate
        self.has_understated_damage = False  # it has stepped means of rain whose samples left no totals
        self.refresh()

    @property
    def today(self) -> int:
        """This is the UTC day of the latest sample, counted from 1970, or -1."""
        return self.memory.daily.day

    @property
    def last_time_us(self) -> int:
        return self.memory.ledger.last_time_us

    @property
    def condition(self) -> Condition | None:
        """This is the one estimate of the blades. It is None until the baseline is complete."""
        return self.monitor.condition

    @property
    def references(self) -> tuple[str, ...]:
        """These are the neighbours that it is compared with."""
        return self.monitor.learner.references(self.today) if self.condition is None else self.condition.references

    @property
    def wear(self) -> tuple[float, float]:
        """These are the lift and drag factors of the degraded rotor."""
        return (1.0, 1.0) if self.condition is None else self.condition.wear

    @property
    def curve(self) -> CpCurve:
        """This is the Cp curve of the degraded rotor."""
        return degraded_curve(self.turbine.table, self.wear)

    @property
    def tsr(self) -> float:
        """This is the standing set-point, on the rotor table's scale."""
        is_seeking = self.options.learning.method is Method.EXTREMUM_SEEKING
        return self.memory.seeker.centre if is_seeking else self.setpoint.tsr

    @property
    def tried_tsr(self) -> float:
        """This is the set-point that a trial sets against the clean one, on the same scale."""
        if self.options.trial is None or self.options.trial.tsr_setpoint is None:
            return self.tsr
        return within_range(self.options.trial.tsr_setpoint / self.tsr_scale, self.clean_tsr)

    @property
    def tsr_scale(self) -> float:
        """This factor takes a set-point from the rotor table's scale to that of the advice.

        A scaled reference rotor does not know the real optimum, so the baseline's own control anchors it.
        """
        return (self.memory.daily.anchor_tsr or self.clean_tsr) / self.clean_tsr if self.turbine.generic else 1.0

    def blade_state(self, with_scada: bool = True) -> BladeState:
        """Gives the erosion of the blades against new ones, by this turbine's own evidence."""
        evidence = self.erosion.evidence(self.esm_planner.usual_exposure())
        return blade_state(evidence if with_scada else evidence._replace(lost=()))

    def refresh(self) -> None:
        """Hands the condition and the set-points to the compiled loop."""
        daily, condition, scale = self.memory.daily, self.condition, self.tsr_scale
        self.memory.screening.in_baseline = self.monitor.learner.baseline_end_day is None
        daily.anchor_tsr = daily.anchor_tsr or self.clean_tsr
        daily.tsr_setpoint, daily.tried_tsr = self.tsr * scale, self.tried_tsr * scale
        daily.clean_tsr = self.clean_tsr * scale
        daily.alpha = math.nan if condition is None else condition.alpha.value
        daily.cp_loss_pct = math.nan if condition is None else condition.cp_loss_pct.value
