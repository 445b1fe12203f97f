import json
import shutil

import duckdb
import pytest

from saac_assets.warehouse.atomic import replacing
from saac_core.errors import SaacError
from tests.builders import add_population_month
from tests.running import build, saac

PROMISED = {
    "school_days": "school_id county date is_school_day",
    "anchor_weeks": "school_id county week_start school_days devices typical_events"
    " is_anchor rejected_by",
    "county_k": "county month k source provisional",
    "expansion_factors": "cbg month people_per_device",
    "inbound": "cbg hour inbound",
    "outbound": "cbg hour outbound",
    "population": "cbg hour population",
}
HOURS = "SELECT count(*), sum(population) FROM population"


def test_views_have_the_promised_columns_and_local_hours(project):
    with duckdb.connect(project / "warehouse/saac.duckdb", read_only=True) as notebook:
        for view, columns in PROMISED.items():
            assert set(columns.split()) <= set(notebook.table(view).columns)
        span = "SELECT min(hour)::TEXT, max(hour)::TEXT, typeof(min(hour)) FROM population"
        assert notebook.sql(span).fetchall()[0] == (
            "2022-05-01 00:00:00",
            "2022-07-31 23:00:00",
            "TIMESTAMP",
        )
        assert notebook.sql("FROM duckdb_tables()").fetchall() == []


@pytest.mark.parametrize("read_only", [True, False])
def test_notebook_held_open_blocks_nothing_and_sees_new_and_restated_months(project, read_only):
    with duckdb.connect(project / "warehouse/saac.duckdb", read_only=read_only) as notebook:
        total = "SELECT sum(inbound) FROM inbound WHERE month = '2022-05'"
        (before,) = notebook.sql(total).fetchall()[0]
        add_population_month(project, "2022-06")
        add_population_month(project, "2022-05", busy=2)
        build(project)
        assert notebook.sql(HOURS).fetchall()[0][0] == 6 * 24 * (31 + 30 + 31)
        assert notebook.sql(total).fetchall()[0][0] > 1.5 * before
        assert saac("query", project, "SELECT count(*) AS n FROM residents").stdout.split() == [
            "n",
            "6",
        ]


def test_views_work_after_a_move_to_an_awkward_name(project, tmp_path):
    build(project)
    moved = shutil.move(project, tmp_path / "Ann's [2022] run=1 é")
    with duckdb.connect(moved / "warehouse/saac.duckdb", read_only=True) as notebook:
        hours, people = notebook.sql(HOURS).fetchall()[0]
    assert (hours, people) == (6 * 24 * 62, pytest.approx(9000 * 24 * 62))
    assert build(moved) == {}
    with duckdb.connect() as notebook:
        notebook.execute(
            f"ATTACH $${moved / 'warehouse/saac.duckdb'}$$ AS saac (READ_ONLY); USE saac"
        )
        assert notebook.sql(HOURS).fetchall()[0][0] == hours


def test_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "table.parquet"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:  # noqa: PT012
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_newer_format_is_refused_untouched(project):
    (project / "warehouse/format.json").write_text(json.dumps({"format_version": 99}))
    add_population_month(project, "2022-06")
    before = {path: path.stat().st_mtime_ns for path in project.rglob("*")}
    with pytest.raises(SaacError, match="format version 99"):
        build(project)
    for command in (["run"], ["ui"], ["query", "SELECT 1"]):
        assert "Upgrade SAAC" in saac(command[0], project, *command[1:], succeeds=False).stderr
    assert {path: path.stat().st_mtime_ns for path in project.rglob("*")} == before
