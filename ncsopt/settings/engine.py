"""How losses are computed."""

from concurrent.futures import Executor
from pathlib import Path

from pydantic import Field, PositiveInt

from ncsopt.settings.base import Settings


class EngineSettings(Settings):
    """Computing losses"""

    keep_local_links: bool = Field(False, description="A lost node keeps feedback from its own states.")
    workers: PositiveInt | None = Field(None, description="Worker processes; by default one for each core.")
    scheduler: str | None = Field(None, description="Address of a Dask scheduler to compute on.")
    cache_dir: Path | None = Field(None, description="Folder of the loss cache (or NCSOPT_CACHE_DIR).")
    no_cache: bool = Field(False, description="Neither read nor write the cache.")
    executor: Executor | None = None
