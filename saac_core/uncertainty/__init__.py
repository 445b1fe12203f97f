"""90% intervals for k and for population, worked out from a few summaries and with no draws."""

from saac_core.uncertainty.k_intervals import k_intervals as k_intervals
from saac_core.uncertainty.population_intervals import population_intervals as population_intervals

LEFT_OUT = (
    "The bands leave out wrong census residents, trips to places outside the patterns, phone use "
    "that varies by hour or place, and stops that last longer than the hour they are counted in"
)
