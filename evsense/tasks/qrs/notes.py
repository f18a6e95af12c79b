"""What to tell a user about beats that cannot be trusted."""

from evsense_models.detector.heart_rates import SPECIES
from evsense_models.tasks.qrs import Heartbeats

_WORTH_A_NOTICE = 0.01  # of the recording
_LABORATORY_ANIMALS = ("rabbit", "rat", "mouse")
_HEADROOM = 1.15  # a suggested range reaches this far above the rate that was seen


def reliability_note(beats: Heartbeats) -> str | None:
    """A sentence on what is unreliable and what helps, or None if little or nothing is."""
    if rate := beats.too_fast_bpm:
        fitting = (name for name in _LABORATORY_ANIMALS if rate * _HEADROOM <= SPECIES[name][1])
        return (
            f"the heart beats about {rate:.0f} times a minute, which is too fast to be counted, so "
            f"all of it is marked unreliable. Give --species {next(fitting, 'mouse')}, or give "
            "the range of rates with --heart-rates"
        )
    share = 1 - beats.reliable_share
    if share == 1:
        return "no beat is reliable: the signal is too noisy or is no ECG, so it has no heart rate"
    if share < _WORTH_A_NOTICE:
        return None
    return (
        f"{share:.1%} of it is too noisy, missing or without beats. That is marked unreliable, and "
        "left out of the heart rate and its variability"
    )
