"""Every method against simulated truth, over several seeds and worlds that break the assumptions.

    python -m benchmarks.accuracy [--seeds 4,5,6]

The intervals' constants were set with seeds 1, 2, 3 and 100 in view, so do not report those.
"""

import argparse
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from saac_core import calibration, uncertainty
from saac_core.hourly import to_matrix
from saac_core.presence import estimate_month, expansion
from saac_core.settings import CalibrationSettings, OutboundSettings, Settings
from saac_core.simulation import Scenario, Simulation, population_errors, simulate
from saac_core.uncertainty.population_intervals import LEVELS, interval_inputs

MONTH, FESTIVAL = "2022-09", date(2022, 9, 24)
WORLDS: dict[str, dict[str, Any]] = {
    "as assumed": {},
    "phone use varies by hour": {"phone_use_swing": 0.3},
    "schools unlike other places": {"school_visibility": 0.8},
    "outdated residents": {"residents_error": 0.15},
    "partial coverage": {"uncovered_counties": ("13295", "47115")},
    "stops counted once": {"stops_counted_once": True},
}
VARIANTS = {
    f"{method}{label}": OutboundSettings.model_validate({"method": method, **options})
    for method in ("ipf", "flow")
    for label, options in {
        "": {},
        " + by time": {"origins_by_time": True},
        " + own stops out": {"leave_out_own_stops": True},
        " + both": {"origins_by_time": True, "leave_out_own_stops": True},
    }.items()
}


def calibrate(world: Simulation) -> tuple[pl.DataFrame, pl.DataFrame]:
    settings, weeks = CalibrationSettings(), world.school_weeks
    baselines = calibration.school_baselines(weeks, "2022-S2", settings)
    days = pl.concat(
        calibration.flag_school_days(weeks, baselines, month, settings)
        for month in ("2022-08", MONTH, "2022-10")
    )
    judged = calibration.judge_weeks(weeks, days, MONTH, settings)
    latest = calibration.latest_k(judged, MONTH)
    k = calibration.county_k(judged, latest, MONTH, settings, world.true_k["county"])
    bands = pl.concat(
        uncertainty.k_intervals(
            rows, judged.filter(pl.col("county").str.head(2) == state), Settings().uncertainty
        )
        for (state,), rows in k.group_by(pl.col("county").str.head(2).alias("state"))
    )
    return k, bands


def score(world: Simulation, estimate: pl.DataFrame) -> dict[str, float]:
    errors = population_errors(estimate, world.true_population, world.residents)
    p, truth = to_matrix(estimate["population"]), _truth(world, estimate)
    in_city = (estimate["county"] == world.storm.county).to_numpy()
    storm, festival = (
        slice((day.day - 1) * 24, day.day * 24) for day in (world.storm.date, FESTIVAL)
    )
    city_total = p[in_city, storm].sum(axis=0) / truth[in_city, storm].sum(axis=0) - 1
    return dict(errors.select("period", "estimate").rows()) | {
        "storm city, day": abs(float(p[in_city, storm].sum() / truth[in_city, storm].sum()) - 1),
        "storm city, worst hour": float(np.abs(city_total).max()),
        "festival day": float(np.abs(p - truth)[:, festival].sum() / truth[:, festival].sum()),
        "at the floor": float((p <= 0.1 * estimate["residents"].to_numpy()[:, None] + 0.05).mean()),
    }


def score_bands(
    world: Simulation, estimate: pl.DataFrame, k: pl.DataFrame, settings: Settings
) -> dict[str, float]:
    factors, _ = expansion.origin_factors(world.residents, world.home_panel, MONTH)
    per_device, _ = expansion.expansion_factors(world.neighborhood_patterns, factors)
    rows, scores = interval_inputs(estimate, estimate, per_device, factors, k), {}
    for level, (digits, _) in LEVELS.items():
        bands = uncertainty.population_intervals(rows, level, settings)
        starts = np.flatnonzero(estimate["cbg"].str.head(digits).is_first_distinct())
        truth = np.add.reduceat(_truth(world, estimate), starts)
        low, high = to_matrix(bands["low"]), to_matrix(bands["high"])
        scores[f"{level} held"] = float(((low <= truth) & (truth <= high)).mean())
        scores[f"{level} width"] = float((high - low).sum() / truth.sum())
    both = k.join(world.true_k.select("county", true="k"), on="county")
    return scores | {"k held": both.select(pl.col("true").is_between("low", "high").mean()).item()}


def compare(world: Simulation) -> Iterator[dict[str, Any]]:
    k, k_bands = calibrate(world)
    patterns, panel, residents = world.neighborhood_patterns, world.home_panel, world.residents

    def estimate(k: pl.DataFrame, panel: pl.DataFrame, settings: Settings) -> pl.DataFrame:
        return estimate_month(patterns, panel, residents, k, settings)[0]

    k_of_one = k.with_columns(k=1.0)
    uncalibrated = estimate(k_of_one, panel, Settings())
    at_home = uncalibrated.with_columns(population=pl.col("population") * 0 + pl.col("residents"))
    rate = panel["devices"].to_numpy().sum() / residents["residents"].to_numpy().sum()
    even_panel = residents.select("cbg", month=pl.lit(MONTH), devices=pl.col("residents") * rate)
    yield {"variant": "residents alone"} | score(world, at_home)
    yield {"variant": "k = 1"} | score(world, uncalibrated)
    yield {"variant": "national device ratio"} | score(
        world, estimate(k_of_one, even_panel, Settings())
    )
    for name, outbound in VARIANTS.items():
        settings = Settings(outbound=outbound)
        table = estimate(k, panel, settings)
        yield {"variant": name} | score(world, table) | score_bands(world, table, k_bands, settings)


def _truth(world: Simulation, estimate: pl.DataFrame) -> Any:
    rows = estimate.select("cbg").join(world.true_population, on="cbg", maintain_order="left")
    return to_matrix(rows["population"])


def show(title: str, table: pl.DataFrame) -> None:
    print(f"\n{title}\n\n| {' | '.join(table.columns)} |\n|{'---|' * table.width}")
    for name, *values in table.rows():
        print(f"| {name} | {' | '.join(f'{100 * value:.1f}' for value in values)} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", default="4,5,6")
    period = {
        "months": (MONTH,),
        "school_weeks": (date(2022, 8, 29), date(2022, 11, 21)),
        "festival_date": FESTIVAL,
    }
    rows = [
        {"world": name} | scores
        for name, breaks in WORLDS.items()
        for seed in map(int, parser.parse_args().seeds.split(","))
        for scores in compare(simulate(Scenario(seed=seed, **period, **breaks)))
    ]
    means = pl.DataFrame(rows).group_by("world", "variant", maintain_order=True).mean()
    bands = pl.col("^.* (held|width)$")
    plain = means.filter(pl.col("world") == "as assumed").drop("world")
    show("Errors in %, in the world as assumed", plain.select(pl.exclude("^.* (held|width)$")))
    show("Overall error in %, by world", means.pivot("world", index="variant", values="overall"))
    for variant in ("ipf", "flow", "flow + by time"):
        show(
            f"90% intervals of {variant}, in %",
            means.filter(variant=variant).select("world", bands),
        )


if __name__ == "__main__":
    main()
