"""When the excitation learner probes. Probing costs energy, so it runs in campaigns and rests between them."""

from twin.arrays import Record
from twin.learning.excitation import Estimate, estimate
from twin.learning.probing import PERIOD_S
from twin.units import DAY_US

ENOUGH_SD = 0.02
MOST_HOURS = 200.0
REST_DAYS = 90


def review(lock_in: Record, probe: Record, standing: Estimate | None, time_us: int) -> Estimate | None:
    """Start or end a campaign. Gives the estimate that now stands."""
    if not probe["wanted"]:
        if time_us >= lock_in["rest_until_us"]:
            lock_in["cycles"] = lock_in["answers"] = lock_in["scatter"] = 0
            probe["wanted"] = True
        return standing
    found = estimate(lock_in)
    if lock_in["cycles"] * PERIOD_S > MOST_HOURS * 3600 or (found is not None and found.sd < ENOUGH_SD):
        probe["wanted"], lock_in["rest_until_us"] = False, time_us + REST_DAYS * DAY_US
        return found or standing
    return (
        found if standing is None or (found is not None and found.sd < standing.sd) or _is_first(lock_in) else standing
    )


def _is_first(lock_in: Record) -> bool:
    return bool(lock_in["rest_until_us"] == 0)
