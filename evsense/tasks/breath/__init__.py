"""Breath rate behind a sampler: scored on BIDMC, or run on a recording of your own."""

from .evaluation import BreathEvaluation, BreathRecord, evaluate_breath

__all__ = ["BreathEvaluation", "BreathRecord", "evaluate_breath"]
