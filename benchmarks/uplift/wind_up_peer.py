"""This script runs RES's wind-up on La Haute Borne, on placebos and on added gains, and writes its results as JSON.

wind-up is no dependency: `make bench-uplift` installs it apart, so nothing of bladetwin is imported here. The set-up
follows wind-up's own examples. It compares with the same season a year earlier, learns the ratios by direction from all
the data before the work, and tests the references against each other for its uncertainty. It also norths the nacelles
itself. That is done once for the farm, as its users do, and is timed apart.

wind-up works on pairs of turbines, so the four placebos share one run, whose seconds and memory each of them is given.
Seconds are the processor's, so that other work on the machine does not count.
"""

import argparse
import json
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import wind_up
from scipy.stats import norm
from wind_up import main_analysis
from wind_up.combine_results import combine_results
from wind_up.constants import TIMESTAMP_COL, DataColumns
from wind_up.interface import AssessmentInputs
from wind_up.models import Asset, PlotConfig, PrePost, Turbine, TurbineType, WindUpConfig
from wind_up.reanalysis_data import ReanalysisDataset

FARM = Path(__file__).resolve().parents[3] / "shared/data/scada/la-haute-borne"
TURBINES = ("R80711", "R80721", "R80736", "R80790")
RUNS = [(TURBINES, 0), (("R80721",), 3), (("R80790",), 3)]  # the turbines that are tested, and their added gain in %
FIRST, AT, DAYS_AFTER = pd.Timestamp("2014-01-01", tz="UTC"), pd.Timestamp("2015-03-01", tz="UTC"), 180
STEP, YEAR = pd.Timedelta(minutes=10), pd.DateOffset(years=1)
LAST = AT + pd.Timedelta(days=DAYS_AFTER) - STEP
RATED_KW, FULL_GAIN_BELOW = 2050, 0.7  # of rated power
SURELY_RUNNING_M_S = 4.5  # 1 m/s above the cut-in
USUAL_BOOTSTRAP_RUNS = 400  # wind-up's default
PLACEHOLDER_RPM = 1000  # the data has no speed, and wind-up's WeDoWind example fills that column in the same way
MM82 = TurbineType(
    turbine_type="Senvion MM82",
    rotor_diameter_m=82,
    rated_power_kw=RATED_KW,
    normal_operation_pitch_range=(-10, 40),
    normal_operation_genrpm_range=(0, 2 * PLACEHOLDER_RPM),
)
COLUMNS = {
    "Wind_turbine_name": DataColumns.turbine_name,
    "P_avg": DataColumns.active_power_mean,
    "Ws_avg": DataColumns.wind_speed_mean,
    "Ya_avg": DataColumns.yaw_angle_mean,
    "Ba_avg": DataColumns.pitch_angle_mean,
    "Ot_avg": DataColumns.ambient_temp,
}


def read_scada():
    """Gives the 10-minute data under wind-up's names. There is no status log, so stops are told by the power."""
    raw = pd.read_csv(FARM / "la-haute-borne-data-2014-2015.csv.gz")
    raw[TIMESTAMP_COL] = pd.to_datetime(raw["Date_time"], utc=True)
    raw = raw.drop_duplicates(["Wind_turbine_name", TIMESTAMP_COL]).set_index(TIMESTAMP_COL)
    scada = raw[list(COLUMNS)].rename(columns=COLUMNS)
    is_stopped = (raw["P_avg"] <= 0) & (raw["Ws_avg"] > SURELY_RUNNING_M_S)
    scada[DataColumns.shutdown_duration] = np.where(is_stopped, STEP.total_seconds(), 0.0)
    scada[DataColumns.gen_rpm_mean] = float(PLACEHOLDER_RPM)
    return scada


def read_positions():
    assets = pd.read_csv(FARM / "la-haute-borne_asset_table.csv").rename(columns={"Wind_turbine_name": "Name"})
    return assets[["Name", "Latitude", "Longitude"]].assign(TimeZone="UTC", TimeSpanMinutes=10, TimeFormat="Start")


def read_era5():
    era5 = pd.read_csv(FARM / "era5-2014-2015.csv.gz", index_col="datetime", parse_dates=True).tz_localize("UTC")
    from_deg = np.degrees(np.arctan2(-era5["u_100"], -era5["v_100"])) % 360
    return ReanalysisDataset(
        "ERA5", pd.DataFrame({"100_m_hws_mean_mps": era5["ws_100m"], "100_m_hwd_mean_deg-n_true": from_deg})
    )


def add_gain(scada, turbine, added_pct):
    """Raises a turbine's power in the days after the work, and gives the energy that this adds, in %."""
    rows = (scada[DataColumns.turbine_name] == turbine) & (scada.index >= AT) & (scada.index <= LAST)
    power_kw = scada.loc[rows, DataColumns.active_power_mean].to_numpy()
    added_kw = np.maximum(power_kw, 0) * np.interp(power_kw / RATED_KW, [FULL_GAIN_BELOW, 1], [added_pct / 100, 0])
    scada.loc[rows, DataColumns.active_power_mean] = power_kw + added_kw
    return 100 * np.nansum(added_kw) / np.nansum(power_kw)


def configuration(tested, folder, **options):
    turbines = {name: Turbine(name=name, turbine_type=MM82) for name in TURBINES}
    return WindUpConfig(
        assessment_name="benchmark",
        out_dir=folder,
        asset=Asset(name="La Haute Borne", wtgs=list(turbines.values())),
        test_wtgs=[turbines[name] for name in tested],
        ref_wtgs=[each for name, each in turbines.items() if set(tested) - {name}],
        upgrade_first_dt_utc_start=AT,
        analysis_first_dt_utc_start=AT - YEAR,
        analysis_last_dt_utc_start=LAST,
        prepost=PrePost(
            pre_first_dt_utc_start=AT - YEAR,
            pre_last_dt_utc_start=LAST - YEAR,
            post_first_dt_utc_start=AT,
            post_last_dt_utc_start=LAST,
        ),
        years_offset_for_pre_period=1,
        detrend_first_dt_utc_start=FIRST,
        detrend_last_dt_utc_start=AT - STEP,
        years_for_detrend=1,
        use_lt_distribution=False,  # the truth is that of this season's winds, not of the long term's
        lt_first_dt_utc_start=FIRST,  # it loads the data from here on
        lt_last_dt_utc_start=FIRST + YEAR - STEP,
        years_for_lt_distribution=1,
        ws_bin_width=1,
        missing_scada_data_fields=[DataColumns.yaw_angle_min, DataColumns.yaw_angle_max],
        **options,
    )


def prepared(scada, config):
    plots = PlotConfig(save_plots=False, skip_per_turbine_plots=True, plots_dir=config.out_dir)
    return AssessmentInputs.from_cfg(
        config, plots, scada_df=scada, metadata_df=read_positions(), reanalysis_datasets=[read_era5()]
    )


def find_northing():
    """Gives wind-up's own corrections of the nacelles' directions, and the processor's seconds that they took."""
    started_s = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        prepared(read_scada(), configuration(TURBINES, Path(folder), optimize_northing_corrections=True))
        table = pd.read_csv(Path(folder) / "optimized_northing_corrections.csv")
    since = pd.to_datetime(table[TIMESTAMP_COL], utc=True)
    corrections = list(zip(table[DataColumns.turbine_name], since, table["north_offset"], strict=True))
    return corrections, time.process_time() - started_s


def without_figures():
    """Keeps the analysis from drawing its figures, for which it has no setting.

    They are slow and no result rests on them. That of the yaw also fails on this data.
    """
    found = vars(main_analysis).items()
    names = [name for name, each in found if getattr(each, "__module__", "").startswith("wind_up.plots")]
    return patch.multiple(main_analysis, **{name: lambda *_, **__: None for name in names if "print" not in name})


def run(tested, added_pct, northing, bootstrap_runs):
    """Gives the result for each tested turbine, with the three others as its references."""
    started_s = time.process_time()
    scada = read_scada()
    true_pct = {turbine: add_gain(scada, turbine, added_pct) for turbine in tested}
    with tempfile.TemporaryDirectory() as folder, without_figures():
        options = {"northing_corrections_utc": northing, "bootstrap_runs_override": bootstrap_runs}
        by_pair = main_analysis.run_wind_up_analysis(prepared(scada, configuration(tested, Path(folder), **options)))
    return [
        {
            "turbine": turbine,
            "at": AT.date().isoformat(),
            "days_after": DAYS_AFTER,
            "added_pct": added_pct,
            "true_pct": true_pct[turbine],
            **combined(by_pair, turbine),
            "seconds": time.process_time() - started_s,
            "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "turbines_in_run": len(tested),
            "bootstrap_runs": bootstrap_runs,
            "version": wind_up.__version__,
        }
        for turbine in tested
    ]


def combined(by_pair, turbine):
    """Gives wind-up's own combination of a turbine's references, with 95 % limits in place of its 90 %."""
    found = combine_results(by_pair[by_pair["ref"] != turbine]).set_index("test_wtg").loc[turbine]
    gain_pct, half_width_pct = 100 * found["p50_uplift"], 100 * norm.ppf(0.975) * found["sigma"]
    return {"gain_pct": gain_pct, "low_pct": gain_pct - half_width_pct, "high_pct": gain_pct + half_width_pct}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the JSON file to write")
    parser.add_argument("--bootstrap-runs", type=int, default=USUAL_BOOTSTRAP_RUNS, help="for each pair of turbines")
    arguments = parser.parse_args()
    os.environ.update(MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1", TQDM_DISABLE="1")
    results = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # a process for each run, for its peak memory
        northing, northing_s = pool.submit(find_northing).result()
        for tested, added_pct in RUNS:
            found = pool.submit(run, tested, added_pct, northing, arguments.bootstrap_runs).result()
            results += [each | {"northing_seconds": northing_s} for each in found]
            print(f"wind-up: {', '.join(tested)} with {added_pct} % added took {found[0]['seconds']:.0f} s", flush=True)
            arguments.out.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
