"""The fixed facts of the region: seven counties where Alabama, Georgia and Tennessee meet.

County codes, time zones and rough positions are real. Every name and count is invented.
"""

from dataclasses import dataclass

CENTRAL, EASTERN = range(2)
ZONES = ("America/Chicago", "America/New_York")


@dataclass(frozen=True)
class County:
    fips: str
    town: str
    lon: float
    lat: float
    zone: int
    block_groups: int
    urban_share: float
    high_schools: tuple[str, ...]


COUNTIES = (
    County("01049", "Fableton", -85.80, 34.44, CENTRAL, 26, 0.45, ("Fableton", "Tall Tale")),
    County("01071", "Mockbury", -86.02, 34.77, CENTRAL, 26, 0.45, ("Mockbury", "Daydream Valley")),
    County(
        "01089", "Figment City", -86.50, 34.76, CENTRAL, 54, 0.75,
        ("Figment City", "Mirage Lake", "Castle Air"),
    ),
    County("13083", "Nowhere Gap", -85.56, 34.83, EASTERN, 10, 0.3, ()),
    County("13295", "Pretendale", -85.27, 34.74, EASTERN, 32, 0.65, ("Pretendale", "Phantom Hill")),
    County("47051", "Whimsy Falls", -86.12, 35.16, CENTRAL, 24, 0.45, ("Whimsy Falls", "Yarnwood")),
    County("47115", "Storybrook", -85.64, 35.14, CENTRAL, 16, 0.35, ("Storybrook",)),
)  # fmt: skip

STORM_COUNTY = "01089"
FESTIVAL_COUNTY = "01071"
FESTIVAL_NAME = "Moon Cheese Festival"

# Homes of the visitors from far away. The last is Canadian, so it has no census or panel row.
CANADIAN_AREA = "CA:35209999"
OUTSIDE_AREAS = ("010739900011", "131219900011", "170319900011", "470379900011", CANADIAN_AREA)
