"""The names that a core's author needs, at the place where they were released."""

from .base import Core
from .engine import Engine, Model

__all__ = ["Core", "Engine", "Model"]
