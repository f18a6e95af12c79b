"""The streaming QRS detector. It lies below the samplers, since some are steered by it."""

from .streaming import BeatDetector

__all__ = ["BeatDetector"]
