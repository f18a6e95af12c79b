"""Small made-up data sets, each laid out as its publisher ships the real one."""

import csv
import shutil

import numpy as np
import pytest

from evsense.files.annotations import encode_beats
from evsense_models import synthetic_ecg
from evsense_models.tasks.infarction import forest

PTB_LEADS = "i ii iii avr avl avf v1 v2 v3 v4 v5 v6 vx vy vz".split()  # noqa: SIM905
# Each activity's gravity vector and step frequency, by HAPT's class number.
MOVEMENTS = {
    1: ((1, 0, 0), 2.0),
    4: ((0.8, 0, 0.6), 0),
    5: ((1, 0, 0), 0),
    6: ((0, 1, 0), 0),
    7: ((0.9, 0, 0.3), 0.4),
}
SPAN = 384  # samples of each activity


def write_wfdb(path, fs_hz, signals, gain, comments=()):
    """Format 16 with CRLF line ends. As in PTB, signals after the twelfth go in a second file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    codes = np.rint(list(signals.values())).astype("<i2")
    lines = [f"{path.name} {len(codes)} {fs_hz} {codes.shape[1]}"]
    for suffix, part in ((".dat", slice(12)), (".xyz", slice(12, None))):
        if len(codes[part]):
            codes[part].T.tofile(path.with_suffix(suffix))
        for name, row in zip(list(signals)[part], codes[part], strict=True):
            checksum = row.sum(dtype=np.int16)
            lines.append(f"{path.name}{suffix} 16 {gain} 16 0 {row[0]} {checksum} 0 {name}")
    lines += ["", *(f"# {comment}" for comment in comments), ""]
    path.with_suffix(".hea").write_bytes("\r\n".join(lines).encode("latin-1"))


def make_chest(per_min, duration_s=120, fs_hz=125):
    """A chest's movement from -1 to 1, and the index of each peak."""
    t = np.arange(round(duration_s * fs_hz)) / fs_hz
    wave = -np.cos(2 * np.pi * per_min / 60 * t) + 0.03 * np.sin(2 * np.pi * 1.3 * t)
    peaks_s = (np.arange(duration_s * per_min // 60) + 0.5) * 60 / per_min
    return wave, np.rint(peaks_s * fs_hz).astype(int)


def make_imu(classes, seed, fs_hz=50):
    """Six columns in g and rad/s, with 7.68 s of each class."""
    t, parts = np.arange(round(SPAN * fs_hz / 50)) / fs_hz, []
    for gravity, step_hz in map(MOVEMENTS.get, classes):
        sway = np.outer(np.sin(2 * np.pi * step_hz * t), [0.3, 0.1, 0.1, 0.6, 0.4, 0.2])
        parts.append(sway + np.r_[gravity, 0, 0, 0])
    motion = np.concatenate(parts)
    return motion + np.random.default_rng(seed).normal(0, 0.004, motion.shape)


def make_ecg(infarction, seed, fs_hz=1000, duration_s=8):
    """Millivolts. An infarction lifts the ST segment and turns the T wave over."""
    made = synthetic_ecg(
        duration_s, fs_hz=fs_hz, codes_per_mv=2000, bits=16, ectopic_share=0, seed=seed
    )
    millivolts = made.signal.codes / 2000
    if infarction:
        since_s = (np.arange(len(millivolts))[:, None] - made.beats) / fs_hz
        for centre_s, height in ((0.11, 0.2), (0.26, -0.6)):
            millivolts += height * np.exp(-0.5 * ((since_s - centre_s) / 0.045) ** 2).sum(axis=1)
    return millivolts * (0.9 + 0.01 * (seed % 20))


def _bidmc(folder):
    (folder / "bidmc_csv").mkdir(parents=True)
    for number, per_min in enumerate((12, 15, 20), 1):
        wave, peaks = make_chest(per_min)
        record = folder / f"bidmc{number:02d}"
        write_wfdb(record, 125, {"PLETH, ": 0 * wave, "RESP, ": 9000 * wave}, "20000/pm")
        numerics = {"HR, ": np.full(120, 80), "RESP, ": np.full(120, per_min)}
        write_wfdb(folder / f"{record.name}n", 1, numerics, "1/pm")
        record.with_suffix(".breath").write_bytes(encode_beats(peaks, 125))
        # The first annotator misses the last breath, and marks every second one late.
        first = [*(peaks + 1 + 30 * (np.arange(len(peaks)) % 2))[:-1], "NaN"]
        rows = "".join(f"{a},{b}\n" for a, b in zip(first, peaks + 1, strict=True))
        heading = "breaths ann1 [signal sample no], breaths ann2 [signal sample no]\n"
        (folder / "bidmc_csv" / f"bidmc_{number:02d}_Breaths.csv").write_text(heading + rows)


def _nstdb(folder):
    for seed, name in enumerate(("ma", "em", "bw")):
        white = np.random.default_rng(seed).normal(0, 10, 36_000)
        noise = np.convolve(white, np.ones(100), "same")
        write_wfdb(folder / name, 360, {"noise1": noise, "noise2": white}, "0")


def _hapt(archive, scratch):
    """Four subjects with two experiments each. Only subject 1 ever lies down."""
    raw, labels = scratch / "RawData", []
    raw.mkdir()
    for experiment in range(1, 9):
        subject = (experiment + 1) // 2
        classes = [1, 5, 7, 4, *([6] if subject == 1 else [])]
        motion = make_imu([*classes, 5], experiment)  # the last stretch has no label
        for sensor, values in (("acc", motion[:, :3]), ("gyro", motion[:, 3:])):
            np.savetxt(raw / f"{sensor}_exp{experiment:02d}_user{subject:02d}.txt", values, "%.6f")
        for place, name in enumerate(classes):
            labels.append((experiment, subject, name, place * SPAN + 1, (place + 1) * SPAN))
    np.savetxt(raw / "labels.txt", labels, "%d", newline="\r\n")
    (scratch / "Train").mkdir()
    (scratch / "Train" / "y_train.txt").write_text("5\n")
    shutil.make_archive(archive, "zip", scratch)


def _ptb(folder):
    """Six patients, five controls and two others. Every third subject has two records."""
    reasons = [*["Myocardial infarction"] * 6, *["Healthy control"] * 5, "Cardiomyopathy", "n/a"]
    for number, reason in enumerate(reasons, 1):
        for visit in range(2 if number % 3 == 1 else 1):
            seed = 2 * number + visit
            leads = dict.fromkeys(PTB_LEADS, 2000 * make_ecg(False, seed))
            leads["i"] = leads["vz"] = 2000 * make_ecg(reason == reasons[0], seed)
            comments = ("age: 60", "Diagnose:", f"Reason for admission: {reason}", "Dose: 5 µg")
            path = folder / f"patient{number:03d}" / f"s{seed:04d}_re"
            write_wfdb(path, 1000, leads, "2000", comments)


@pytest.fixture(scope="session")
def sets(tmp_path_factory):
    """A folder with ``bidmc``, ``nstdb``, ``hapt.zip`` and ``ptbdb``."""
    folder = tmp_path_factory.mktemp("sets")
    _bidmc(folder / "bidmc")
    _nstdb(folder / "nstdb")
    _hapt(str(folder / "hapt"), tmp_path_factory.mktemp("hapt"))
    _ptb(folder / "ptbdb")
    return folder


@pytest.fixture
def made_up(sets, tmp_path, monkeypatch):
    """Work in an empty folder, with the data sets' names standing for the made-up ones."""
    monkeypatch.setenv("EVSENSE_DATA", str(sets))
    monkeypatch.chdir(tmp_path)
    return sets


@pytest.fixture(scope="module")
def small_forests():
    """Ten trees in place of a hundred, where a test is about something else."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forest, "TREES", 10)
        yield


@pytest.fixture(scope="session")
def chest():
    return make_chest


@pytest.fixture(scope="session")
def imu():
    return make_imu


@pytest.fixture(scope="session")
def ecg():
    return make_ecg


@pytest.fixture(scope="session")
def save_csv():
    """``save_csv(path, "a,b", values, fs_hz)`` writes a user's file, with a column of times."""

    def save(path, heading, values, fs_hz):
        table = np.column_stack([np.arange(len(values)) / fs_hz, values])
        np.savetxt(path, table, "%.6f", ",", header=f"time (s),{heading}", comments="")

    return save


@pytest.fixture(scope="session")
def read_csv():
    def read(path):
        with open(path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def refused(cli):
    """``refused(*words)`` gives the message of an ``evaluate`` that must fail on its input."""

    def run(*words):
        finished = cli("evaluate", *words)
        assert (finished.status, finished.out) == (2, ""), finished.err
        return finished.err.splitlines()[-1]

    return run
