"""Find the beats in an event stream."""

import numpy as np

from ...arguments import checked
from ...detector import BeatDetector
from ...errors import InputError
from ...events import EventSource
from ...samplers.table import sampler_behind
from ...signals import Ints
from .refinement import in_recording

__all__ = ["BeatDetector", "detect_beats"]


@checked
def detect_beats(events: EventSource) -> Ints:
    """Find the heartbeats in an ECG's events, which are read piece by piece.

    Args:
        events: The events, from :func:`sample`, :func:`read_events` or :func:`open_events`.

    Returns:
        Each R peak, as a sample index of the recording.

    Example:
        ``detect_beats(sample("mitdb/100", "fan"))``
    """
    info = events.info
    if info.traits.finds_own_beats:
        sampler = sampler_behind(info)
        if sampler is None:
            raise InputError(
                f"{info.sampler} finds its own beats, so these events need its code; "
                "install the package that has this sampler"
            )
        return in_recording(events, sampler.find_beats(events))
    detector = BeatDetector(info.source, uniform=info.traits.keeps_everything)
    beats, stop = [], 0
    for block in events.blocks():
        if block.start != stop:
            beats.append(detector.flush())
        beats.append(detector.feed(block.index, block.value))
        stop = block.stop
    return in_recording(events, np.concatenate([*beats, detector.flush()]))
