"""The places of the weekly files (high schools and two look-alikes), and who belongs to each."""

from dataclasses import dataclass

import numpy as np

from saac_core.simulation.clock import Bools, Ints
from saac_core.simulation.counties import COUNTIES, STORM_COUNTY
from saac_core.simulation.people import AT_HOME, People
from saac_core.simulation.region import BUSINESS, Region
from saac_core.simulation.scenario import Scenario

HIGH_SCHOOL, PRIMARY_SCHOOL, CAFE = "high school", "primary school", "cafe"
_ENROLMENT = (950, 1300)  # with staff
_GUESTS_PER_MEMBER = 0.6


@dataclass(frozen=True)
class Venues:
    """The venues, then everybody tied to one: members attend daily, guests now and then."""

    name: list[str]
    category: list[str]
    place: Ints
    person: Ints
    venue_of_person: Ints
    is_member: Bools

    def __len__(self) -> int:
        return len(self.name)

    def are(self, category: str) -> Bools:
        return np.array([found == category for found in self.category])


def draw_venues(scenario: Scenario, region: Region, people: People) -> Venues:
    """Fill each venue from its county's people who have no other routine."""
    random = scenario.random("venues")
    names, categories, places, groups, members = [], [], [], [], []
    for county in COUNTIES:
        own = region.in_county(county.fips)
        free = random.permutation(
            np.flatnonzero(np.isin(people.home, own) & (people.role == AT_HOME))
        )
        schools = county.high_schools[: max(1, round(len(county.high_schools) * scenario.size))]
        # Catchments run from west to east, and each school stands in the middle of its own.
        eastward = free[region.lon_lat[people.home[free], 0].argsort(kind="stable")]
        for name, catchment in zip(
            schools, np.array_split(eastward, len(schools) or 1), strict=False
        ):
            enrolled = min(int(random.integers(*_ENROLMENT)), int(0.8 * len(catchment)))
            group = random.permutation(catchment)[: int(enrolled * (1 + _GUESTS_PER_MEMBER))]
            names.append(f"{name} High School")
            categories.append(HIGH_SCHOOL)
            places.append(own[region.distance_km[own][:, people.home[group]].sum(axis=1).argmin()])
            groups.append(group)
            members.append(np.arange(len(group)) < enrolled)
        if county.fips == STORM_COUNTY:
            spare = free[~np.isin(free, np.concatenate(groups))]
            pupils, customers = np.array_split(spare[:1400], 2)
            names += ["Make-Believe Elementary School", "High Hopes Coffee"]
            categories += [PRIMARY_SCHOOL, CAFE]
            places += [own[len(own) // 2], own[region.kind[own] == BUSINESS][0]]
            groups += [pupils, customers]
            members += [np.arange(len(pupils)) < 0.7 * len(pupils), np.zeros(len(customers), bool)]
    return Venues(
        name=names,
        category=categories,
        place=np.array(places),
        person=np.concatenate(groups),
        venue_of_person=np.repeat(np.arange(len(groups)), [len(group) for group in groups]),
        is_member=np.concatenate(members),
    )
