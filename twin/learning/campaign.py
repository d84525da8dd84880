"""When the active learners probe. Probing costs energy, so excitation runs in campaigns and rests between them."""

from twin.alerts import AlertBook
from twin.kernel import Memory
from twin.learning.excitation import PROBE_TSR_RATIO, Estimate, estimate
from twin.learning.probing import PERIOD_S, Method, needs_speed, too_slow
from twin.units import DAY_US

ENOUGH_SD = 0.02
MOST_HOURS = 200.0
REST_DAYS = 90


class Campaign:
    def __init__(self, method: Method, clean_tsr: float, memory: Memory) -> None:
        self._method, self._clean_tsr, self._memory = method, clean_tsr, memory
        self.restart()

    def restart(self) -> None:
        """Forget what the active learners found."""
        probe, lock_in, seeker = self._memory.probe, self._memory.excitation, self._memory.seeker
        for part in (probe, lock_in, seeker):
            part.clear()
        seeker.centre, probe.wanted = self._clean_tsr, self._method is not Method.PASSIVE
        probe.tsr = self._clean_tsr * (PROBE_TSR_RATIO if self._method is Method.EXCITATION else 1)

    def review(self, alerts: AlertBook, standing: Estimate | None, time_us: int) -> Estimate | None:
        """Gives the estimate that now stands."""
        ledger = self._memory.ledger
        speedless = ledger.last_time_us >= 0 and not ledger.logs_speed
        if reason := needs_speed(self._method) if speedless else too_slow(self._method, ledger.interval_s):
            alerts.raise_(time_us, "learner_refused", reason)
        else:
            alerts.clear(time_us, "learner_refused", "Samples now come fast enough, with a rotor speed.")
        return self._start_or_end(standing, time_us) if self._method is Method.EXCITATION else standing

    def _start_or_end(self, standing: Estimate | None, time_us: int) -> Estimate | None:
        probe, lock_in = self._memory.probe, self._memory.excitation
        if not probe.wanted:
            if time_us >= lock_in.rest_until_us:
                lock_in.cycles = lock_in.answers = lock_in.scatter = 0
                probe.wanted = True
            return standing
        found = estimate(lock_in.record)
        if lock_in.cycles * PERIOD_S > MOST_HOURS * 3600 or (found is not None and found.sd < ENOUGH_SD):
            probe.wanted, lock_in.rest_until_us = False, time_us + REST_DAYS * DAY_US
            return found or standing
        is_first = lock_in.rest_until_us == 0
        return found if standing is None or is_first or (found is not None and found.sd < standing.sd) else standing
