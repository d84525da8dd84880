"""A user's program, written against this release. It runs in a folder that has its twin.toml."""

import numpy as np

import bladetwin

wind_m_s = np.random.default_rng(0).uniform(6.5, 9.5, 6 * 144)
export = {
    "time": np.datetime64("2024-01-01T01:00", "us") + np.arange(len(wind_m_s)) * np.timedelta64(10, "m"),
    "Output": 1.81 * (wind_m_s / 8) ** 3,
    "rotor_speed_rpm": 9.3 * wind_m_s / 8,
    "wind_speed_m_s": wind_m_s,
}
done = bladetwin.replay(export, "twin.toml")
summary = done.summary["turbines"]["T01"]
assert (summary["first_time"], summary["samples"]["used"]) == ("2024-01-01T00:00:00Z", len(done.results))
assert abs(summary["energy_mwh"] - export["Output"].sum() / 6) < 1e-6
assert summary["learning"]["status"] == "learning"
assert summary["cp_loss_pct"]["low"] < 0 < summary["cp_loss_pct"]["high"]
done.write("results")

twin = done.twin("T01")
twin.record("anemometer", "2024-01-06")
twin.save("twin.json.gz")
twin = bladetwin.Twin.load("twin.json.gz")
results = twin.step({"time": "2024-01-07T00:00:00Z", "Output": 1.81, "rotor_speed_rpm": 9.3, "wind_speed_m_s": 8})
assert abs(results["wind_estimate_m_s"][0] - 8) < 0.3
assert twin.advice()["esm_active"] is False
assert twin.summary()["learning"]["events"] == [{"date": "2024-01-06", "kind": "anemometer"}]
try:
    bladetwin.Twin(model="no such model")
except bladetwin.InputError:
    print("done")
