"""Whatever a file holds, each parser gives a result or our own error, and never a warning."""

import io
import json
from contextlib import suppress

import edfio
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from evsense.files.events import read_events, write_events
from evsense.readers import ReadOptions
from evsense.recordings import open_recording
from evsense.recordings.description import describe
from evsense_models import InputError, synthetic_ecg
from evsense_models.samplers import Pas

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TOKENS = [
    *"\n\r\t ,;:.\"'#%-+e0123456789\0|(/x", "NaN", "1e308", "-1e308", "1e-320", "9" * 20,
    "time (s)", "ecg", "sep=", "12:00:00.5", "2024-01-31 ", "µ", "²", "٣", "\ufeff",
]  # fmt: skip
scraps = st.lists(st.sampled_from(TOKENS), max_size=4).map(lambda s: "".join(s).encode())
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), scraps | st.binary(max_size=4), st.booleans()),
    min_size=1,
    max_size=4,
)


def edited(content, changes, keep_size=False):
    for where, length, new, cut in changes:
        at = int(where**2 * len(content))  # most structure lies near the start
        rest = content[at + (len(new) if keep_size else length) :]
        content = content[:at] + new + (b"" if cut and length == 6 else rest)
    return content


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def lines(top, form):
    return (
        top + "".join(form.format(n=n, t=n / 100, c=n * 7 % 9) + "\n" for n in range(24))
    ).encode()


RAMP = np.arange(40)
DEVICE = {"device": "bitalino", "sampling rate": 100, "column": ["nSeq", "A1"], "label": ["A1"],
          "sensor": ["ECG"], "resolution": [4, 10]}  # fmt: skip
SIGNAL = edfio.EdfSignal(RAMP / 9, 10, label="ECG", physical_dimension="mV")
TEXTS = {
    "table.csv": lines("# fs: 100\nindex,time (s),ECG (mV)\n", "{n},{t},0.{c}"),
    "dates.csv": lines("when;ecg\n;uV\n", "31.01.2024 12:00:{t:06.3f};{c},5"),
    "apple.csv": lines('Name,A\nSample Rate,"512,8 Hz"\nUnit,µV\n\n', "{c},125"),
    "plux.txt": lines(f"# OpenSignals\n# {json.dumps({'a': DEVICE})}\n", "{n}\t{c}\t"),
    "openbci.txt": lines("%OpenBCI\n%Sample Rate = 100 Hz\n", "{n}, 1.{c}, 12:00:0{t:.1f}"),
    "x.hea": b"x 2 360 10\nx.dat 212x2:1+3 200(3)/mV 11 0 0 0 0 II\nx.dat 212 0 0 0 0 0 0 V\n",
    "m.hea": b"m/3 1 360 25\ns 10\n~ 5\ns 10\n",
}
BINARIES = {
    "x.edf": edfio.Edf([SIGNAL], annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D"),
    "x.wav": saved(lambda file: soundfile.write(file, RAMP / 99, 360, format="WAV")),
    "x.npy": saved(lambda file: np.save(file, RAMP.reshape(20, 2))),
    "x.npz": saved(lambda file: np.savez(file, ecg=RAMP, fs=360)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("any")
    (folder / "x.dat").write_bytes(bytes(range(200)))
    (folder / "s.hea").write_text("s 1 360 10\nx.dat 16 200 12 0 0 0 0 II\n")
    return folder


def check(path, content, **options):
    path.write_bytes(content)
    with suppress(InputError):
        json.dumps(describe(path, ReadOptions(**options)), allow_nan=False, default=str)
        recording = open_recording(path, ReadOptions(channel=0, **options))
        stop, top = 0, 1 << recording.info.code_bits - 1
        for start, codes in recording.chunks():
            assert stop <= start < start + len(codes) <= recording.info.length
            assert -top <= codes.min() <= codes.max() < top
            stop = start + len(codes)
        return True
    return False


@pytest.mark.parametrize("name", TEXTS | BINARIES)
def test_the_samples_open_before_they_are_damaged(name, folder):
    assert check(folder / name, (TEXTS | BINARIES)[name], fs_hz=360 if name == "x.npy" else None)


@pytest.mark.parametrize("name", TEXTS | BINARIES)
@given(changes=edits, fs_hz=st.sampled_from([None, 360]))
def test_damaged_files(name, changes, fs_hz, folder):
    check(folder / name, edited((TEXTS | BINARIES)[name], changes, name in BINARIES), fs_hz=fs_hz)


@settings(max_examples=200)
@given(
    content=st.binary() | st.lists(scraps, max_size=40).map(b"".join),
    name=st.sampled_from(["any.csv", "any.csv", "any.hea", "any.edf", "any.wav"]),
)
def test_any_bytes(content, name, folder):
    check(folder / name, content, fs_hz=360, unit="mV")


@given(
    steps=st.lists(st.sampled_from([0, 1, 1, 1, 2, -1, -9, 300]) | st.floats(), max_size=60),
    heading=st.sampled_from(["time (ms)", "time", "index", ""]),
)
def test_any_times(steps, heading, folder):
    with np.errstate(all="ignore"):
        rows = "".join(f"{time},{n}\n" for n, time in enumerate(np.cumsum(steps)))
    check(folder / "times.csv", f"{heading},ecg\n{rows}".encode())


@pytest.fixture(scope="module")
def events_text(folder):
    write_events(folder / "e.csv", Pas(threshold=400).sample(synthetic_ecg(1).signal))
    return (folder / "e.csv").read_bytes()


@settings(max_examples=200)
@given(changes=edits)
def test_damaged_events(changes, events_text, folder):
    (folder / "damaged.csv").write_bytes(edited(events_text, changes))
    with suppress(InputError):
        events = read_events(folder / "damaged.csv")
        assert len(events) == events_text.partition(b"index,value\n")[2].count(b"\n")
