import json

import numpy as np
import pytest

from tests.builders import DAY, PEOPLE, pattern, write_panel, write_patterns, write_residents
from tests.running import build

MONTHS = ["2022-02", "2022-03"]
SECOND_COUNTY = "280030001001"
WITHOUT_PATTERNS = "280030001002"


def write_project(folder, settings=""):
    """Seven block groups in three states, six with a square. February ends 5 hours early."""
    people = PEOPLE | {SECOND_COUNTY: 700}
    write_residents(folder, people | {WITHOUT_PATTERNS: 300})
    random = np.random.default_rng(0)
    for month, days in zip(MONTHS, (28, 31), strict=True):
        rows = []
        for cbg in people:
            stops = random.poisson(np.tile(DAY, days)) + 1
            if month == "2022-02":
                stops[-5:] = 0
            rows.append(pattern(cbg, stops, dict.fromkeys(people, 4) | {cbg: 20}, month))
        write_patterns(folder, f"{month}.csv", rows)
        write_panel(folder, dict.fromkeys(people, 100), month)
    squares = [
        {
            "type": "Feature",
            "properties": {"GEOID": cbg},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 32], [x + 1, 32], [x + 1, 33], [x, 33], [x, 32]]],
            },
        }
        for x, cbg in enumerate(PEOPLE, start=-90)
    ]
    (folder / "inputs" / "boundaries").mkdir()
    collection = json.dumps({"type": "FeatureCollection", "features": squares})
    (folder / "inputs" / "boundaries" / "squares.geojson").write_text(collection, "utf-8")
    (folder / "saac.toml").write_text(f"[calibration]\nfallback_k = 2.5\n{settings}", "utf-8")
    return folder


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("export"))
    build(folder)
    return folder
