"""This module watches one turbine's input, so that whenever it gets no advice, an alert says why."""

from bladetwin.daemon.rejections import Rejected
from bladetwin.journal.cursor import Stepped
from twin.base.alerts import AlertLog
from twin.base.units import SECOND_US
from twin.physics.turbine import Datasheet
from twin.stream.operating import FIRST_BAD, IDLE_POWER, State

BAD_MEMORY = 50  # inputs
BAD_ALERT_SHARE, BAD_CLEAR_SHARE = 0.3, 0.05
# A rotor may spin up for minutes before it connects, and may free-wheel in light wind.
POWERLESS_S, POWERLESS_SAMPLES, GOOD_WIND_OVER_CUT_IN_M_S = 1800, 3, 3.0
LOSS_ALERT_S = 86_400
_LOSSES = ("late", "untimed_backlog", "gap")


class FeedMonitor:
    """The feed monitor raises the alerts on stale, old, bad and lost data."""

    def __init__(self, alerts: AlertLog) -> None:
        self._alerts = alerts
        self._bad_share = BAD_ALERT_SHARE * ("bad_data" in alerts.open)
        self._last_rejection: Rejected | None = None  # since the last usable sample
        self._unadvised_since_s: float | None = None
        self._powerless_us: list[int] = []  # the first few such samples in a row
        self._lost_s: float | None = None
        self.usable_s: float | None = None  # or when the watch began
        self.heard_s: float | None = None
        self.deliveries = 0

    def note(self, good: int, rejections: list[Rejected], advised: bool, now_us: int, steady_s: float) -> None:
        """Takes note of a delivery: how many samples were good, what was rejected, and whether it got advice."""
        self.heard_s, self.deliveries = steady_s, self.deliveries + 1
        if rejections:
            self._last_rejection = rejections[-1]
            self._note_losses(rejections, now_us, steady_s)
        if rejections or self._bad_share:
            self._note_quality(good, [rejection for rejection in rejections if not rejection.harmless], now_us)
        if good:
            self.usable_s, self._last_rejection = steady_s, None
            self._unadvised_since_s = None if advised else self._unadvised_since_s or steady_s
            self._alerts.clear(now_us, "stale_data", "Samples are arriving again.")
        if advised:
            self._alerts.clear(now_us, "old_data", "The samples are current again, and get advice.")

    def note_power(self, stepped: Stepped, states: list[int], sheet: Datasheet, now_us: int) -> None:
        """Raises an alert for a turning rotor without power, as a wrong unit passes for standing still."""
        for place, state in enumerate(states):
            if state < State.STOPPED and (self._powerless_us or "no_power" in self._alerts.open):
                self._powerless_us = []
                self._alerts.clear(now_us, "no_power", "The turbine shows power again.")
            elif State.STOPPED <= state < FIRST_BAD:
                time_us, speed_rad_s, power_w, wind_m_s, *_ = stepped.samples.rows[place].tolist()
                if not (speed_rad_s >= 0.9 * sheet.min_speed_rad_s and power_w < IDLE_POWER * sheet.rated_power_w):
                    self._powerless_us = []
                elif not wind_m_s < sheet.cut_in_m_s + GOOD_WIND_OVER_CUT_IN_M_S:
                    self._note_powerless(time_us, power_w, now_us)

    def watch(self, patience_s: float, age_s: float, now_us: int, steady_s: float) -> None:
        """Raises the alerts that only time can show. `age_s` is that of the newest sample."""
        self.usable_s = self.usable_s or steady_s
        if steady_s - self.usable_s > patience_s:
            self._unadvised_since_s, why = None, "Check the feed."
            if (last := self._last_rejection) is not None:
                why = f"The latest input was rejected as {last.reason}: {last.detail}."
            message = f"No usable sample has arrived for {patience_s:g} s, so no advice is given. {why}"
            self._alerts.raise_(now_us, "stale_data", message)
        elif self._unadvised_since_s is not None and self.usable_s - self._unadvised_since_s > patience_s:
            message = (
                f"Samples arrive, but are too old for advice: the newest is {age_s:,.0f} s behind this computer's "
                "clock, or earlier ones keep coming. Check the gateway's clock and its backlog, and [time] zone."
            )
            self._alerts.raise_(now_us, "old_data", message)
        if "data_lost" in self._alerts.open:
            self._lost_s = self._lost_s or steady_s
            if steady_s - self._lost_s > LOSS_ALERT_S:
                self._alerts.clear(now_us, "data_lost", "No more input has been lost for a day.")

    def _note_quality(self, good: int, bad: list[Rejected], now_us: int) -> None:
        if total := good + len(bad):
            self._bad_share += (len(bad) / total - self._bad_share) * (1 - (1 - 1 / BAD_MEMORY) ** total)
        if bad and self._bad_share > BAD_ALERT_SHARE:
            message = (
                f"{100 * self._bad_share:.0f} % of recent input was rejected, the latest as {bad[-1].reason}: "
                f"{bad[-1].detail}. `bladetwin status` shows the messages."
            )
            self._alerts.raise_(now_us, "bad_data", message)
        elif self._bad_share < BAD_CLEAR_SHARE:
            self._alerts.clear(now_us, "bad_data", "The input is usable again.")

    def _note_losses(self, rejections: list[Rejected], now_us: int, steady_s: float) -> None:
        if lost := [rejection for rejection in rejections if rejection.reason in _LOSSES]:
            self._lost_s = steady_s
            reason, detail = lost[-1].reason, lost[-1].detail
            what = "Input is missing" if reason == "gap" else "Input could not be used"
            message = f"{what}, as {detail}. `bladetwin status` counts it as {reason}."
            self._alerts.raise_(now_us, "data_lost", message)

    def _note_powerless(self, time_us: int, power_w: float, now_us: int) -> None:
        self._powerless_us = [*self._powerless_us, time_us][:POWERLESS_SAMPLES]
        lasted_s = (time_us - self._powerless_us[0]) / SECOND_US
        if len(self._powerless_us) == POWERLESS_SAMPLES and lasted_s >= POWERLESS_S:
            message = (
                f"For {lasted_s / 60:.0f} minutes the rotor has turned at working speed in good wind, and the power "
                f"reads {power_w / 1e3:.3g} kW. Check its unit and its sign in the settings. Then set the bad samples "
                "aside with `bladetwin rebuild --drop FROM UNTIL`, and send them again."
            )
            self._alerts.raise_(now_us, "no_power", message)
