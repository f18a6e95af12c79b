"""Tiny made-up recordings and data sets, enough for every command to give its whole answer."""

import shutil
from pathlib import Path

import numpy as np
import wfdb

from evsense import synthetic_ecg

# Each activity's gravity vector and step frequency, by HAPT's class number.
MOVEMENTS = {1: ((1, 0, 0), 2.0), 6: ((0, 1, 0), 0)}
SPAN = 512  # samples of each activity, at 50 Hz


def write_record(path, fs_hz, channel, codes, gain, unit="mV", comments=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    wfdb.wrsamp(
        *(path.name, fs_hz, [unit], [channel]),
        d_signal=np.rint(codes).astype(np.int64)[:, None],
        fmt=["16"],
        adc_gain=[gain],
        baseline=[0],
        comments=list(comments),
        write_dir=str(path.parent),
    )


def _write_table(path, heading, values, fs_hz):
    table = np.column_stack([np.arange(len(values)) / fs_hz, values])
    np.savetxt(path, table, "%.6f", ",", header=f"time (s),{heading}", comments="")


def _ecgs(folder):
    for seed, name in enumerate("ab"):
        ecg = synthetic_ecg(30, seed=seed)
        write_record(folder / name, 360, "MLII", ecg.signal.codes, 200)
        wfdb.wrann(name, "atr", ecg.beats, ["N"] * len(ecg.beats), write_dir=str(folder))


def _breaths(folder, noise):
    """One record of 15 breaths a minute with two annotators, and three records of noise."""
    seconds = np.arange(120 * 125) / 125
    write_record(folder / "bidmc01", 125, "RESP,", -9000 * np.cos(np.pi / 2 * seconds), 2e4, "pm")
    rows = "".join(f"{peak},{peak + peak % 3}\n" for peak in range(251, len(seconds), 500))
    heading = "breaths ann1 [signal sample no], breaths ann2 [signal sample no]\n"
    (folder / "bidmc_csv").mkdir()
    (folder / "bidmc_csv" / "bidmc_01_Breaths.csv").write_text(heading + rows)
    (folder / "bidmc01.breath").write_bytes(b"\0\0")  # an empty annotation file marks the record
    for seed, name in enumerate(("ma", "em", "bw")):
        white = np.random.default_rng(seed).normal(0, 10, 36_000)
        write_record(noise / name, 360, "noise1", np.convolve(white, np.ones(100), "same"), 200)


def _motion(seed):
    """Walking and lying, in six columns of g and rad/s."""
    seconds, parts = np.arange(SPAN) / 50, []
    for gravity, step_hz in MOVEMENTS.values():
        sway = np.outer(np.sin(2 * np.pi * step_hz * seconds), [0.3, 0.1, 0.1, 0.6, 0.4, 0.2])
        parts.append(sway + np.r_[gravity, 0, 0, 0])
    motion = np.concatenate(parts)
    return motion + np.random.default_rng(seed).normal(0, 0.004, motion.shape)


def _activities(folder):
    folder.mkdir(parents=True)
    labels = []
    for subject in (1, 2):
        for sensor, values in zip(("acc", "gyro"), np.hsplit(_motion(subject), 2), strict=True):
            np.savetxt(folder / f"{sensor}_exp{subject:02d}_user{subject:02d}.txt", values, "%.6f")
        for place, name in enumerate(MOVEMENTS):
            labels.append((subject, subject, name, place * SPAN + 1, (place + 1) * SPAN))
    np.savetxt(folder / "labels.txt", labels, "%d")


def _heart(infarction, seed):
    """Codes at 1 kHz and 2000 a millivolt. An infarction lifts ST and turns the T wave over."""
    ecg = synthetic_ecg(8, fs_hz=1000, codes_per_mv=2000, bits=16, ectopic_share=0, seed=seed)
    since_s = (np.arange(8000)[:, None] - ecg.beats) / 1000
    change = sum(
        height * np.exp(-0.5 * ((since_s - centre_s) / 0.045) ** 2).sum(axis=1)
        for centre_s, height in ((0.11, 400), (0.26, -1200))
    )
    return ecg.signal.codes + infarction * change


def _patients(folder):
    for number, reason in enumerate(5 * ["Myocardial infarction", "Healthy control"]):
        path = folder / f"patient{number:03d}" / f"s{number:04d}_re"
        codes = _heart(reason != "Healthy control", number)
        write_record(path, 1000, "i", codes, 2000, comments=[f"Reason for admission: {reason}"])


def write_all(folder):
    """Fill a folder with all that the commands read."""
    _ecgs(folder / "ecgs")
    _breaths(folder / "breaths", folder / "noise")
    _activities(folder / "activities" / "RawData")
    _patients(folder / "patients")
    units = {"acc": "g", "gyro": "rad/s"}
    axes = [f"{sensor} {axis} ({unit})" for sensor, unit in units.items() for axis in "xyz"]
    _write_table(folder / "motion.csv", ",".join(axes), _motion(9), 50)
    write_record(folder / "ill", 1000, "i", _heart(True, 20), 2000)
    write_record(folder / "well", 1000, "i", _heart(False, 21), 2000)
    millivolts = synthetic_ecg(20).signal.codes / 200
    millivolts[2000:2400] = millivolts[5000:5100] = np.nan
    _write_table(folder / "gaps.csv", "ECG (mV)", millivolts, 360)
    shutil.copy(Path(__file__).parents[1] / "hdl" / "synthesis" / "toy.lib", folder)
