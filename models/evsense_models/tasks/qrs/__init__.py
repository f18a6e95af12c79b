"""QRS detection on events or uniform samples, and its scoring against reference labels."""

from .detector import BeatDetector, detect_beats, judge_beats
from .heartbeats import Heartbeats
from .scoring import BeatLabels, BeatScore, match_beats, score_beats
from .timing import BeatTiming, compare_timing

__all__ = [
    "BeatDetector",
    "BeatLabels",
    "BeatScore",
    "BeatTiming",
    "Heartbeats",
    "compare_timing",
    "detect_beats",
    "judge_beats",
    "match_beats",
    "score_beats",
]
