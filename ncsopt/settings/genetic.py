"""How the genetic algorithm runs."""

from typing import Literal

from pydantic import Field, NonNegativeInt

from ncsopt.settings.base import Settings

MAX_POPULATION = 1000


class GeneticSettings(Settings):
    """Genetic algorithm"""

    seed: NonNegativeInt = Field(0, description="Seed of everything random.")
    ga_variant: Literal["improved", "paper"] = Field(
        "improved", description="With repair, local search and exact best responses, or as published."
    )
    ga_attackers: int = Field(30, ge=2, le=MAX_POPULATION, description="The attacker's population (paper).")
    ga_defenders: int = Field(30, ge=2, le=MAX_POPULATION, description="The defender's population.")
    ga_generations: NonNegativeInt = Field(20, description="Generations after the first.")
    ga_crossover: float = Field(0.85, ge=0, le=1, description="The chance that two parents are crossed.")
    ga_mutation: float = Field(0.10, ge=0, le=1, description="The chance that a child's level changes.")
