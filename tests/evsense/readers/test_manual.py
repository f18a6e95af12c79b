"""The manual's pages on recordings and events files."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from evsense.files.events import read_events, write_events


@pytest.fixture
def files(codes, save):
    save(
        ["time (s),ECG (mV)", *(f"{n / 360:.6f},{c / 200}" for n, c in enumerate(codes))], "ecg.csv"
    )
    save(codes / 200, "values.txt")
    save(codes, "codes.txt")


@pytest.mark.usefixtures("files")
def test_recordings(follow, examples):
    found = [run.out.split(": ")[1].splitlines()[0] for run in follow("recordings.md")[1:]]
    assert len(set(found)) == 1
    assert not found[0].startswith("0 beats")
    names = {}
    exec(examples("recordings.md", "python")[0], names)
    assert_array_equal(names["signal"].codes, names["same"].codes)


@pytest.mark.usefixtures("files")
def test_events_file(follow, examples, codes):
    follow("events-file.md")
    names = {}
    exec(examples("events-file.md", "python")[0], names)
    assert Path("copy.csv").read_text() == Path("events.csv").read_text()
    assert np.allclose(names["millivolts"], codes[names["events"].index] / 200)


def test_the_printed_events_file_opens_and_is_written_alike(examples, save):
    """It is version 1 as released, so it must keep opening."""
    [text] = examples("events-file.md", "csv")
    path = save(text)
    write_events(path, read_events(path))
    assert path.read_text() == text
