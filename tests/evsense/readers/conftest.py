"""A short ECG, and ways to save it and to read it back."""

import numpy as np
import pytest

from evsense.readers import ReadOptions
from evsense.recordings import open_recording
from evsense_models import InputError, synthetic_ecg
from evsense_models.options import naming_flags


@pytest.fixture(scope="session")
def codes():
    """Four seconds at 360 Hz and 200 codes/mV."""
    return synthetic_ecg(4).signal.codes


@pytest.fixture
def save(tmp_path):
    """``save(lines)`` writes text or bytes and gives the path."""

    def write(content, name="x.csv", encoding="utf-8"):
        if not isinstance(content, str | bytes):
            content = "".join(f"{line}\n" for line in content)
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def read():
    """``read(path, **options)`` opens a recording, and adds all that it holds as ``values``.

    They are in its physical unit if it has one, and NaN in the gaps. Messages name flags, as on
    the command line.
    """

    @naming_flags()
    def opened(path, task="qrs", **options):
        recording = open_recording(path, ReadOptions(**options), task=task)
        recording.codes = np.full(recording.info.length, np.nan)
        stop = 0
        for start, chunk in recording.chunks():
            assert chunk.dtype == np.int64
            assert len(chunk)
            assert start >= stop
            stop = start + len(chunk)
            recording.codes[start:stop] = chunk
        scale = recording.info.scale
        recording.values = scale.physical(recording.codes) if scale else recording.codes
        recording.said = " | ".join(recording.notes)
        return recording

    return opened


@pytest.fixture(scope="session")
def refusal(read):
    """``refusal(path, **options)`` gives the message, which must name the file."""

    def message(path, **options):
        with pytest.raises(InputError) as caught:
            read(path, **options)
        assert path.name in str(caught.value)
        return str(caught.value).replace(str(path.parent), "")

    return message
