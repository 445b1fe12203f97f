"""Time whole `saac run` processes on national-size inputs, beside `gzip -dc` of the same files.

    python -m benchmarks.national FOLDER [--scale 0.1] [--full-width] [--cases month,year]

Inputs are written once into FOLDER and reused. Each timed run starts from an empty warehouse,
except where it says that it adds to one.
"""

import argparse
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import psutil

from benchmarks.national_inputs import Nation, write_month, write_school_year

SAAC = [sys.executable, "-m", "saac_assets"]
FALLBACK = "[calibration]\nfallback_k = 2.7\n"
MONTHS = [f"2022-{month:02d}" for month in (10, 12, 8, 7, 5, 3, 1, 11, 9, 6, 4, 2)]


def timed(command: list[str]) -> tuple[float, float, str]:
    """Seconds, peak resident gigabytes and standard error."""
    with tempfile.TemporaryFile() as log:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - started
        log.seek(0)
        errors = log.read().decode()
    if process.returncode:
        sys.exit(errors)
    return seconds, peak / 1e9, errors


def run(title: str, project: Path, new_files: Path | None = None) -> None:
    seconds, gigabytes, log = timed([*SAAC, "run", str(project)])
    line = f"{title}: {seconds:.1f} s, {gigabytes:.2f} GB"
    if new_files and shutil.which("gzip"):
        files = sorted(new_files.rglob("*.gz"))
        gzip, _, _ = timed(["gzip", "-dc", *map(str, files)])
        megabytes = sum(file.stat().st_size for file in files) / 1e6
        line += f"; gzip -dc of {megabytes:,.0f} MB {gzip:.1f} s; ratio {seconds / gzip:.1f}"
    stages = re.findall(r"(?m)^  (\S+(?: files)?) +([\d.]+) s ", log)
    if stages:
        line += "\n    " + ", ".join(f"{name} {spent}" for name, spent in stages)
        line += f"; start and end {seconds - sum(float(spent) for _, spent in stages):.1f}"
    print(line, flush=True)


def fresh(project: Path, settings: str, *sources: Path) -> Path:
    shutil.rmtree(project, ignore_errors=True)
    for source in sources:
        link_files(source, project)
    (project / "saac.toml").write_text(settings, encoding="utf-8")
    return project


def link_files(source: Path, project: Path) -> None:
    for file in source.rglob("*.gz"):
        link = project / file.relative_to(source)
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.exists():
            link.hardlink_to(file)


def written(folder: Path, write: Callable[[Path], None]) -> Path:
    if not (folder / "complete").exists():
        write(folder)
        (folder / "complete").touch()
    return folder


def time_queries(project: Path, nation: Nation) -> None:
    """Links to the first month's files stand in for the rest of a year."""
    folder = project / "warehouse" / "tables" / "population"
    for file in list(folder.glob(f"{MONTHS[0]}_*")):
        for month in range(1, 13):
            if not (link := folder / file.name.replace(MONTHS[0], f"2022-{month:02d}")).exists():
                link.hardlink_to(file)
    cbg = nation.cbgs[len(nation.cbgs) // 2]
    for title, where in [
        ("one block group's year", f"cbg = '{cbg}'"),
        ("one county's month", f"county = '{cbg[:5]}' AND month = '{MONTHS[1]}'"),
    ]:
        sql = f"SELECT cbg, hour, population FROM population WHERE {where}"
        seconds = median(timed([*SAAC, "query", str(project), sql])[0] for _ in range(5))
        print(f"saac query, {title}: {seconds:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--full-width", action="store_true", help="all of the vendor's columns")
    parser.add_argument("--cases", default="year,flow,month,second,months")
    parser.add_argument("--months", type=int, default=3, help="how many the case `months` runs")
    options = parser.parse_args()
    cases, is_wide, nation = options.cases.split(","), options.full_width, Nation.at(options.scale)
    store = options.folder / f"{'wide' if is_wide else 'narrow'}-{options.scale:g}"
    project, patterns = options.folder / "project", Path("inputs", "neighborhood_patterns")
    print(f"{platform.machine()}, {psutil.cpu_count()} cores; {len(nation.cbgs):,} block groups")

    def month(name: str) -> Path:
        return written(
            store / name, partial(write_month, nation=nation, month=name, is_full_width=is_wide)
        )

    if "year" in cases:
        year = written(
            store / "schools", partial(write_school_year, nation=nation, is_full_width=is_wide)
        )
        run("school year to k", fresh(project, "", year), year)
    if "flow" in cases:
        first = month(MONTHS[0])
        run(
            "month, flow",
            fresh(project, FALLBACK + '[outbound]\nmethod = "flow"\n', first),
            first / patterns,
        )
    if {"month", "second"} & set(cases):
        first = month(MONTHS[0])
        run("month, ipf", fresh(project, FALLBACK, first), first / patterns)
        size = sum(file.stat().st_size for file in (project / "warehouse").rglob("*"))
        print(f"warehouse: {size / 1e9:.2f} GB")
        run("nothing to do", project)
    if "second" in cases:
        link_files(second := month(MONTHS[1]), project)
        run("adding a second month", project, second / patterns)
    if "months" in cases:
        months = MONTHS[: options.months]
        run(f"{len(months)} months at once", fresh(project, FALLBACK, *map(month, months)))
    if {"second", "months"} & set(cases):
        time_queries(project, nation)
    print(f"saac --help: {timed([*SAAC, '--help'])[0]:.2f} s")


if __name__ == "__main__":
    main()
