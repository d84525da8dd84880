"""Scores `bladetwin uplift` and the monthly accounts. With the path of wind-up's results, it sets ours beside them."""

import json
import sys
import tempfile
import time
from contextlib import chdir
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import SHARED
from benchmarks.measure import bladetwin
from benchmarks.scoreboard.records import LA_HAUTE_BORNE, PENMANSHIEL, SDWPF, turbines
from benchmarks.uplift import losses
from benchmarks.uplift.trials import DAYS_AFTER, foreseen_share, real_trial, score, simulated_trials
from bladetwin import replay

YEAR_BEFORE = [f"2015-{month:02}-01" for month in range(1, 8)]
LESS_BEFORE = ["2014-04-01", "2014-07-01", "2014-09-01", "2014-11-01"]
LITTLE_BEFORE = [f"2014-{month:02}-10" for month in range(2, 8)]
MID_YEAR = ["2020-05-01", "2020-07-01"]


def show(label, results):
    count, rms, bias, width, covered = score(results)
    print(f"| {label} | {count} | {rms:.2f} | {bias:+.2f} | {width:.2f} | {100 * covered:.0f} % |", flush=True)
    return results


def trials(farm, dates, **changes):
    return [real_trial(farm, name, at, **changes) for name in turbines(farm) for at in dates]


def uplift():
    print("| | Cases | RMS error | Mean error | Median half-width | Covered |\n| --- | --- | --- | --- | --- | --- |")
    found = show("La Haute Borne, placebos", trials(LA_HAUTE_BORNE, YEAR_BEFORE))
    gains = [each for n in range(5) for each in trials(LA_HAUTE_BORNE, [YEAR_BEFORE[n + 1]], gain=0.0107 * (n + 1))]
    found += show("La Haute Borne, gains of 1 to 5 %", gains)
    found += show("La Haute Borne, 3 to 10 months before", trials(LA_HAUTE_BORNE, LESS_BEFORE))
    found += show("La Haute Borne, 30 days after", trials(LA_HAUTE_BORNE, YEAR_BEFORE[::2], days_after=30))
    short = [each for days in (30, 110) for each in trials(LA_HAUTE_BORNE, LITTLE_BEFORE, days_after=days)]
    found += show("La Haute Borne, 1 to 6 months before and 30 or 110 days after", short)
    for days in (360, 150):
        worn = trials(LA_HAUTE_BORNE, YEAR_BEFORE[::3], gain=0.04, wear_days=days)
        found += show(f"La Haute Borne, a repair of 4 % that wore in {days} days", worn)
    found += show("Penmanshiel, placebos", trials(PENMANSHIEL, MID_YEAR))
    found += show("SDWPF, placebos", trials(SDWPF, MID_YEAR[1:]))
    steady, wearing = zip(*map(simulated_trials, range(12)), strict=True)
    found += show("Simulated farms: a repair, and three placebos", list(chain(*steady)))
    found += show("Simulated farms: a repair of blades that wore within the year", list(chain(*wearing)))
    show("All", found)
    shares = [foreseen_share(LA_HAUTE_BORNE, name, at) for name in turbines(LA_HAUTE_BORNE) for at in YEAR_BEFORE]
    print(
        "The half-width that is foreseen, over the later one: {:.2f} ({:.2f} to {:.2f})".format(
            *np.quantile(shares, (0.5, 0.1, 0.9))
        )
    )


def accounts():
    print("\n| Found, %; the possible moved by | Stops | Limits | Stops, all at once | Limits, all at once |")
    print("| --- | --- | --- | --- | --- |")
    for label, farm, count in (
        ("La Haute Borne", LA_HAUTE_BORNE, 4),
        ("One of its turbines alone", LA_HAUTE_BORNE, 1),
        ("Penmanshiel", PENMANSHIEL, 14),
        ("SDWPF", SDWPF, 8),
    ):
        names, cells = tuple(turbines(farm))[:count], []
        for together, hindering in ((t, h) for t in (False, True) for h in (losses.STOPS, losses.LIMITS)):
            runs = [
                losses.found_shares(farm, names, hindering, seed=n, together=together) for n in range(1 + 4 // count)
            ]
            shares = 100 * np.array([found for run in runs for found, _ in run.values()])
            moved = 100 * np.mean([moved for run in runs for _, moved in run.values()])
            cells.append(f"{shares.mean():.0f} ({shares.min():.0f} to {shares.max():.0f}); {moved:+.0f}")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def beside_wind_up(path):
    print("\n| Turbine | True gain | wind-up's error | Its half-width | s | MB | Our error | Our half-width |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for peer in json.loads(path.read_text()):
        ours = real_trial(LA_HAUTE_BORNE, peer["turbine"], peer["at"], peer["added_pct"] / 100)
        theirs = peer["gain_pct"] - peer["true_pct"], (peer["high_pct"] - peer["low_pct"]) / 2
        costs = f"{peer['seconds']:.0f} | {peer['peak_mb']:,.0f}"
        print(f"| {peer['turbine']} | {peer['true_pct']:.1f} | {theirs[0]:+.1f} | {theirs[1]:.1f} | {costs} |", end="")
        print(f" {ours.error_pct:+.1f} | {ours.half_width_pct:.1f} |")


def cost():
    """Times replays in this process, with the accounts and the days' meter records, and without."""

    def cpu_s(farm):
        began_s = time.process_time()
        replay(SHARED / "scada" / farm.file, farm.settings)
        return time.process_time() - began_s

    print()
    for label, farm in (("La Haute Borne", LA_HAUTE_BORNE), ("Penmanshiel", PENMANSHIEL), ("SDWPF", SDWPF)):
        with_s = min(cpu_s(farm) for _ in range(3))
        with (
            patch("bladetwin.jobs.replay.keep_accounts"),
            patch("twin.outputs.daily_history.metered_day", lambda *_: {}),
        ):
            without_s = min(cpu_s(farm) for _ in range(3))
        print(f"{label}: the accounts add {100 * (with_s / without_s - 1):.0f} % to {without_s:.1f} s")


def command():
    """Times the whole command on La Haute Borne's file, without any settings and after `init`."""
    file, at = str(SHARED / "scada" / LA_HAUTE_BORNE.file), date(2015, 3, 1)
    arguments = ["uplift", file, "--turbine", "R80721", "--at", str(at), "--until", str(at + timedelta(DAYS_AFTER))]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print("\nWithout settings: {:.1f} s and {:.0f} MB".format(*bladetwin(*arguments)))
        bladetwin("init", file, "--rotor-diameter-m", "82", "--hub-height-m", "80")
        print("With settings: {:.1f} s and {:.0f} MB".format(*bladetwin(*arguments)))


if __name__ == "__main__":
    uplift()
    accounts()
    if sys.argv[1:]:
        beside_wind_up(Path(sys.argv[1]))
    cost()
    command()
