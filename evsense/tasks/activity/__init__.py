"""Activity recognition behind a sampler: scored on HAPT, or run on a recording of your own."""

from .folds import ActivityEvaluation, evaluate_activity
from .recording import ActivityTimeline, classify_activity

__all__ = ["ActivityEvaluation", "ActivityTimeline", "classify_activity", "evaluate_activity"]
