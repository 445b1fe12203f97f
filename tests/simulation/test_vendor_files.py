import json

import polars as pl
import pytest

from saac_assets.demo.vendor_files import write_inputs
from saac_core.simulation import simulate


@pytest.fixture(scope="module")
def project(tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_inputs(tiny, folder)
    return folder


def read(project, pattern):
    return pl.concat(pl.read_csv(path, infer_schema=False) for path in project.glob(pattern))


def test_the_same_scenario_writes_the_same_bytes(tiny, project, tmp_path):
    def contents(folder):
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder): path.read_bytes() for path in files}

    write_inputs(simulate(tiny.scenario), tmp_path)
    assert contents(tmp_path) == contents(project)


def test_neighborhood_shards_hold_the_simulated_counts(tiny, project):
    written = read(project, "inputs/neighborhood_patterns/2022-07/*.csv.gz").sort("AREA")
    simulated = tiny.neighborhood_patterns.filter(month="2022-07")
    for row, source in zip(written.rows(named=True), simulated.rows(named=True), strict=True):
        assert json.loads(row["STOPS_BY_EACH_HOUR"]) == source["stops"]
        assert sum(json.loads(row["STOPS_BY_DAY"])) == int(row["RAW_STOP_COUNTS"])
        areas = [f"{origin:012d}" if origin else "CA:35209999" for origin in source["origins"]]
        expected = dict(zip(areas, source["origin_devices"], strict=True))
        assert json.loads(row["DEVICE_HOME_AREAS"]) == expected
        offset = "-04:00" if row["REGION"] == "GA" else "-05:00"
        assert row["DATE_RANGE_START"] == f"2022-07-01T00:00:00{offset}"
    assert written["DEVICE_HOME_AREAS"].str.contains("CA:").any()


def test_weekly_files_hold_places_that_are_no_high_school(project):
    places = set(
        read(project, "inputs/weekly_patterns/2022-09/*")["location_name", "naics_code"].rows()
    )
    assert places > {("High Hopes Coffee", "722515"), ("Make-Believe Elementary School", "611110")}


def test_the_reference_is_the_true_weekday_noon(tiny, project):
    first = read(project, "inputs/reference/*").row(0, named=True)
    july, september = tiny.true_population.filter(cbg=first["GEOID"])["population"].to_list()
    # July 2022 began on a Friday, and September on a Thursday.
    noons = [
        people
        for month, first_weekday in ((july, 4), (september, 3))
        for day, people in enumerate(month[12::24])
        if (first_weekday + day) % 7 < 5
    ]
    assert float(first["day"]) == pytest.approx(sum(noons) / len(noons), abs=0.051)
