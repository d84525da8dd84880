"""The gain from work, and the lost energy by cause, on real farms."""

import polars as pl
import pytest

import bladetwin
from benchmarks.scoreboard.records import LA_HAUTE_BORNE, PENMANSHIEL, turbines
from benchmarks.uplift.losses import LIMITS, STOPS, found_shares
from benchmarks.uplift.trials import real_trial, score
from tests.support.data import KELMARSH

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("shared")]
DATES = ["2015-01-01", "2015-03-01", "2015-05-01", "2015-07-01"]


def test_placebos_and_added_gains_on_real_farms():
    names = list(turbines(LA_HAUTE_BORNE))
    placebos = [real_trial(LA_HAUTE_BORNE, name, at) for name in names for at in DATES]
    gains = [
        real_trial(LA_HAUTE_BORNE, name, at, gain)
        for name in names
        for at, gain in zip(DATES[::2], (0.054, 0.011), strict=True)
    ]
    for found in map(score, (placebos, gains)):
        assert (found.rms_pct <= 1.1, found.half_width_pct <= 2) == (True, True), found
    others = [real_trial(PENMANSHIEL, name, "2020-07-01") for name in turbines(PENMANSHIEL)]
    assert score(placebos + gains + others).covered >= 0.9


@pytest.mark.parametrize("together", [False, True], ids=["each its own", "all at once"])
@pytest.mark.parametrize("hindering", [STOPS, LIMITS], ids=["stops", "limits"])
def test_what_is_put_into_la_haute_borne_is_found_within_a_tenth(hindering, together):
    found = found_shares(LA_HAUTE_BORNE, tuple(turbines(LA_HAUTE_BORNE)), hindering, together=together)
    assert list(found.values()) == [pytest.approx((1, 0), abs=0.1)] * 4


def test_kelmarshs_icing_stops_are_named_and_priced(shared, write):
    folder, settings = shared / "scada/kelmarsh", write("twin.toml", KELMARSH + "[prices]\nenergy_per_mwh = 80\n")
    done = bladetwin.replay(folder / "kelmarsh1-2021h1.csv", settings, status=folder / "kelmarsh1-2021h1-status.csv")
    (ice,) = done.stops.filter(kind="icing").to_dicts()
    assert (ice["month"], ice["cause"]) == ("2021-01", "Icing (anemometer)")
    assert (ice["mwh"], ice["money"]) == (done.losses["icing_mwh"].sum(), 80 * ice["mwh"])
    # An independent figure: the mean power in each 1 m/s of the other rows, at the winds of the log's icing stops.
    log = pl.read_csv(folder / "kelmarsh1-2021h1-status.csv", comment_prefix="#").filter(Message="Icing (anemometer)")
    spans = log.select(pl.col("Timestamp start", "Timestamp end").str.to_datetime()).rows()
    time = pl.col("Date and time").str.to_datetime("%d/%m/%Y %H:%M")
    rows = pl.read_csv(folder / "kelmarsh1-2021h1.csv").select(
        power=pl.col("Power (kW)"),
        wind=pl.col("Wind speed (m/s)").round(),
        is_iced=pl.any_horizontal(time.is_between(*span) for span in spans),
    )
    curve = rows.filter(~pl.col("is_iced")).group_by("wind").agg(usual=pl.col("power").mean())
    iced = rows.filter("is_iced").join(curve, "wind")
    assert ice["hours"] == pytest.approx(len(iced) / 6, abs=2)
    assert ice["mwh"] == pytest.approx((iced["usual"] - iced["power"]).sum() / 6000, rel=0.1)
