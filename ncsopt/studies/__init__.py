"""The jobs users run, each from a source and settings to a result."""
