"""Seeded storms on any network, and synthetic feeders of any size."""

from .damage import DamageGenerator
from .feeder import synthetic_feeder
from .generator import StormGenerator

__all__ = ["DamageGenerator", "StormGenerator", "synthetic_feeder"]
