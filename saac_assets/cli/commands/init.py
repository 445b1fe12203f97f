"""`saac init`."""

from saac_assets.cli.arguments import HERE, ProjectDir, command_line

FOLDERS = {
    "neighborhood_patterns": "Neighborhood Patterns: hourly stops and home areas",
    "weekly_patterns": "Weekly Patterns: high schools' visits, which give k",
    "home_panel": "the vendor's home panel summary, for the same months",
    "residents": "census population by block group",
    "schools": "optional: a list of the place keys to use as anchors",
    "boundaries": "optional: block-group polygons, for the map",
    "reference": "optional: day and night populations to compare with",
    "events": "optional: known events and their attendance",
}


def init(folder: ProjectDir = HERE) -> None:
    """Lay out a project, with a commented saac.toml.

    Files that are already there are left as they are.
    """
    from saac_assets.project import SETTINGS_FILE
    from saac_assets.settings_file import template

    for name in FOLDERS:
        (folder / "inputs" / name).mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS_FILE).exists():
        (folder / SETTINGS_FILE).write_text(template(), encoding="utf-8")
    print(f"Put your files, or links to them, in {folder / 'inputs'}:")
    for name, content in FOLDERS.items():
        print(f"  {name + '/':<24}{content}")
    print(f"Settings are in {folder / SETTINGS_FILE}. Then: {command_line('run', folder)}")
