"""The real webserver and daemon, driven by a browser."""

import json
import os
import signal
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

from saac_assets.orchestration.instance import open_instance
from saac_assets.project import Project
from tests.browser import browser, page  # noqa: F401
from tests.builders import add_population_month, add_school_month
from tests.running import free_port, from_scratch, read_until, started, tables, wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def partition_keys(address):
    question = (
        '{assetNodeOrError(assetKey: {path: ["county_k"]}) {... on AssetNode {partitionKeys}}}'
    )
    request = Request(
        f"{address}/graphql",
        json.dumps({"query": question}).encode(),
        {"Content-Type": "application/json"},
    )
    with build_opener(ProxyHandler({})).open(request) as answer:
        return json.load(answer)["data"]["assetNodeOrError"].get("partitionKeys", [])


def backfill(page, address, assets, months):  # noqa: F811
    chosen = " or ".join(f'key:"{name}"' for name in assets)
    page.goto(f"{address}/asset-groups~{quote(chosen)}/")
    page.get_by_text(assets[-1], exact=True).first.wait_for(state="attached")
    dialog = page.get_by_role("dialog")
    page.get_by_role("button", name="Materialize all").click()
    # The fixture was built without Dagster, which therefore asks about the upstream assets.
    dialog.get_by_role("button", name="Confirm").click()
    unchosen = dialog.get_by_text("Select a partition")

    def choose_all_states():
        # A click does nothing while the dialog is still loading the partitions.
        dialog.get_by_role("button", name="All", exact=True).nth(1).click()
        page.wait_for_timeout(1000)
        return unchosen.count() == 1

    wait_for(choose_all_states, seconds=60)
    unchosen.click()
    for month in months:
        page.get_by_text(month, exact=True).first.click()
    dialog.get_by_text("Launch runs to").click()
    dialog.get_by_role("button", name="Launch").click()


def test_backfill_in_order_then_the_sensor_adds_a_year_and_a_state(project, page):  # noqa: F811
    (project / "saac.toml").write_text("[sensor]\nquiet_seconds = 9999\n")
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    page.set_default_timeout(45_000)
    with (
        started("ui", project, "--port", port) as ui,
        open_instance(Project.load(project)) as history,
    ):
        read_until(ui, address)

        # Two months and three states: the shape in which Dagster splits the work by month.
        add_school_month(project, "2022-01", devices=200)
        add_school_month(project, "2022-02", devices=124)
        backfill(page, address, ["anchor_weeks", "county_k"], ["2022-01", "2022-02"])
        (launched,) = wait_for(
            lambda: [b for b in history.get_backfills() if b.status.name != "REQUESTED"]
        )
        assert launched.status.name == "COMPLETED_SUCCESS"
        order = [
            sorted(key.path[0] for key in run.asset_selection)
            for run in history.get_runs(ascending=True)
        ]
        assert order == [["anchor_weeks"]] * 2 + [["county_k"]] * 2

        page.goto(f"{address}/assets/county_k?view=partitions&partition=2022-01%7CMS")
        row = (
            page.get_by_role("row").filter(has_text="28001").filter(has_text="adjacent_month").last
        )
        assert row.inner_text().split() == ["28001", "3.1", "adjacent_month", "1", "3"]
        page.close()

        add_population_month(project, "2023-01")
        add_school_month(project, "2023-02", devices=90, counties=["22001"])
        (project / "saac.toml").write_text("[sensor]\nquiet_seconds = 0\n")
        (update,) = wait_for(
            lambda: [
                r for r in history.get_runs(limit=1) if r.job_name == "update" and r.is_finished
            ]
        )
        assert update.is_success
        wait_for(lambda: "2023-02|LA" in partition_keys(address))

        family = ui.children(recursive=True)
        addresses = {
            c.laddr.ip
            for p in family
            if p.is_running()
            for c in p.net_connections()
            if c.status == "LISTEN"
        }
        assert addresses <= {"127.0.0.1", "::ffff:127.0.0.1"}
        ui.send_signal(signal.SIGINT)
        assert "Traceback" not in ui.stderr.read()
        assert ui.wait() == 0
        assert not [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
    assert tables(project) == from_scratch(project)
