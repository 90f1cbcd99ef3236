"""How the genetic algorithm runs."""

from pydantic import Field, NonNegativeInt

from ncsopt.settings.base import Settings


class GeneticSettings(Settings):
    """Genetic algorithm"""

    seed: NonNegativeInt = Field(0, description="Seed of everything random.")
