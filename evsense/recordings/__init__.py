"""Open a recording by its path or its published name, and list the recordings of a data set."""

from .opening import open_channels, open_recording, read_signal

__all__ = ["open_channels", "open_recording", "read_signal"]
