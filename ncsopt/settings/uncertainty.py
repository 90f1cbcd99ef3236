"""Which models a plan is scored on."""

from pydantic import Field

from ncsopt.settings.base import Settings

MAX_SAMPLES = 1_000_000


class UncertaintySettings(Settings):
    """Perturbed models"""

    samples: int = Field(1550, ge=1, le=MAX_SAMPLES, description="How many models to draw.")
    spread: float = Field(
        1.0, ge=0, le=1e6, description="Standard deviation of the noise, in per unit and seconds on 100 MVA."
    )
    stop_after: float | None = Field(None, gt=0, description="Seconds, after which no new model is begun.")
