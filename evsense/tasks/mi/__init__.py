"""The infarction cascade behind a sampler: scored on PTB, or run on a recording of your own."""

from .evaluation import InfarctionEvaluation, evaluate_infarction
from .recording import ClassifiedBeats, classify_infarction

__all__ = ["ClassifiedBeats", "InfarctionEvaluation", "classify_infarction", "evaluate_infarction"]
