"""Golden models: signals, events, samplers, tasks and their metrics. No files, no printing."""

from .errors import EvsenseError, InputError, MissingToolError, VerificationError, WrongTypeError
from .events import Counts, EventBlock, EventInfo, EventSource, EventStream
from .metrics import Fidelity, Rates, measure_fidelity, measure_rates
from .signals import Scale, Signal, SignalInfo, Source
from .synthetic import SyntheticEcg, synthetic_ecg

__all__ = [
    "Counts",
    "EventBlock",
    "EventInfo",
    "EventSource",
    "EventStream",
    "EvsenseError",
    "Fidelity",
    "InputError",
    "MissingToolError",
    "Rates",
    "Scale",
    "Signal",
    "SignalInfo",
    "Source",
    "SyntheticEcg",
    "VerificationError",
    "WrongTypeError",
    "measure_fidelity",
    "measure_rates",
    "synthetic_ecg",
]
