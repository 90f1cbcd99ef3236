"""Proved-optimal security investment for networked control systems."""

__version__ = "0.1.0"
