"""A simulated region whose true hourly population is known, and what a vendor would see of it.

Nothing here uses the estimator: the truth is a head count, and the data are counts of sightings.
"""

from saac_core.simulation.scenario import Scenario
from saac_core.simulation.scoring import k_errors, population_errors
from saac_core.simulation.simulation import Simulation, simulate

__all__ = ["Scenario", "Simulation", "k_errors", "population_errors", "simulate"]
