"""MATLAB files, workbooks, Biopac's files and compressed files, and the limits on their size."""

import bz2
import gc
import gzip
import lzma
import struct
import tempfile
import tracemalloc
import zipfile
import zlib
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from evsense.recordings.listing import list_recordings
from evsense_models import InputError

MATLAB_HEADER = b"MATLAB 7.3 MAT-file".ljust(124)


def save_7_3(path, variables):
    """As MATLAB does: behind a block of its own, transposed, and with cells by reference."""
    h5py = pytest.importorskip("h5py", reason="needs the formats extra")

    def put(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for key, inner in value.items():
                put(node, key, inner)
            return node
        if isinstance(value, str):
            data, kind = np.array([[*map(ord, value)]], "u2"), b"char"
        elif getattr(value, "dtype", None) == np.object_:
            kept = group.file.require_group("#refs#")
            references = [put(kept, str(len(kept)), item).ref for item in value]
            data, kind = np.array([references], h5py.ref_dtype), b"cell"
        else:
            data, kind = np.atleast_2d(value), b"double"
        node = group.create_dataset(name, data=data.T, compression="gzip")
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(MATLAB_HEADER + b"\0\2IM")


@pytest.fixture
def matlab(tmp_path):
    def write(variables, version="7", name="x.mat"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        if version == "7.3":
            save_7_3(path, variables)
        else:
            savemat(path, variables, format=min(version, "5"), do_compression=version == "7")
        return path

    return write


def cell(*items):
    return np.array(items, dtype=object)


MATLAB_LAYOUTS = {
    "row": lambda mv: {"x": mv, "Fs": 360.0, "unit": "mV"},
    "column and beats": lambda mv: {"r": [9, 99], "x_mV": mv[:, None], "sampling_rate": 360},
    "times": lambda mv: {"t": np.arange(len(mv)) / 360, "ecg_mV": mv, "resp": -mv},
    "times in a matrix": lambda mv: {"x_mV": np.c_[np.arange(len(mv)) / 360, mv]},
    "own rates": lambda mv: {"ppg": mv[::2], "ecg_mV": mv, "fs_ppg": 180, "ecg_fs": 360},
    "structure": lambda mv: {"fs": 1, "rec": {"fs": 360, "ecg": mv, "units": "mV"}},
    "labels": lambda mv: {
        "data": np.c_[-mv, mv], "labels": cell("EMG", "II"), "units": cell("V", "mV"),
        "isi": 1000 / 360, "isi_units": "ms",
    },
    "labchart": lambda mv: {
        "data": np.r_[-mv, mv], "titles": cell("EMG", "ECG"), "unittext": cell("V", "mV"),
        "datastart": [[1], [len(mv) + 1]], "dataend": [[len(mv)], [2 * len(mv)]],
        "samplerate": [[360], [360]], "unittextmap": [[1], [2]],
    },
}  # fmt: skip


@pytest.mark.parametrize(
    ("layout", "version"),
    [(layout, version) for layout in MATLAB_LAYOUTS for version in ("6", "7", "7.3")]
    + [(layout, "4") for layout in list(MATLAB_LAYOUTS)[:5]],
)
def test_matlab(layout, version, codes, matlab, read):
    millivolts = np.tile(codes, 3) / 200  # long enough for version 7.3 to be read in pieces
    found = read(matlab(MATLAB_LAYOUTS[layout](millivolts), version))
    assert found.info.fs_hz == 360
    assert_allclose(found.values, millivolts)


def test_matlab_says_what_it_needs(codes, matlab, read, refusal):
    several = matlab({"a": codes, "b": -codes})
    assert "0 'a', 1 'b'" in refusal(several, fs_hz=360)
    assert "--fs" in refusal(several, channel="b")
    assert_array_equal(read(several, channel="b", fs_hz=360).codes, -codes)
    assert "'z' is complex" in refusal(matlab({"z": codes * 1j}))
    assert "3 dimensions" in refusal(matlab({"cube": np.ones((2, 3, 4))}, "7.3"))


def test_a_folder_lists_the_new_formats_but_no_labels(matlab, save, read, tmp_path):
    strip = matlab({"ecg": np.sin(np.arange(5000))[:, None]}, name="data/data_00007.mat")
    matlab({"R_peak": [5, 9]}, name="ref/R_00007.mat")
    assert list(list_recordings(tmp_path)) == ["data/data_00007.mat"]
    assert "500 Hz in mV" in read(strip).said
    names = ["a.acq", "b.csv.gz", "c.mat", "d.xls", "e.xlsx"]
    for name in (*names, "~$e.xlsx", "f.tar.gz", "README.txt.gz"):
        save("1", name)
    assert list(list_recordings(tmp_path)) == names


@pytest.fixture
def workbook(tmp_path):
    def write(sheets, name="x.xlsx"):
        if name.endswith(".xls"):
            book = pytest.importorskip("xlwt", reason="needs the dev extra").Workbook()
            for title, rows in sheets.items():
                sheet = book.add_sheet(title)
                for line, row in enumerate(rows):
                    for place, value in enumerate(row):
                        sheet.write(line, place, value)
        else:
            book = openpyxl.Workbook(write_only=True)
            for title, rows in sheets.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return write


def table(codes, time=lambda s: s):
    return [
        ["time (s)", "ECG (mV)"],
        *([time(n / 360), c / 200] for n, c in enumerate(codes.tolist())),
    ]


SHEETS = {
    "plain": lambda codes: {"Sheet1": table(codes)},
    "title and margin": lambda codes: {"A": [["Trial"], [], *([None, *r] for r in table(codes))]},
    "numbers as text": lambda codes: {
        "A": [[str(v).replace(".", ",") for v in r] for r in table(codes)]
    },
    "notes first": lambda codes: {
        "Notes": [["Seated"]],
        "Sum": [["hr"], [61], [62]],
        "D": table(codes),
    },
    "one column": lambda codes: {"A": [["Sampling rate: 360 Hz"], *(r[1:] for r in table(codes))]},
}


@pytest.mark.parametrize("name", ["x.xlsx", "x.xls"])
@pytest.mark.parametrize("sheets", SHEETS.values(), ids=SHEETS)
def test_workbooks(sheets, name, codes, workbook, read):
    found = read(workbook(sheets(codes), name))
    assert found.info.fs_hz == 360
    assert_allclose(found.values, codes / 200)


@pytest.mark.parametrize("start", [datetime(2024, 1, 1, 23, 59, 58), timedelta()])
def test_a_workbooks_dates_are_times(start, codes, workbook, read):
    found = read(workbook({"A": table(codes, lambda s: start + timedelta(seconds=s))}))
    assert (found.info.fs_hz, found.gaps) == (pytest.approx(360, abs=0.1), 0)


def test_sheets_are_chosen_or_listed(codes, workbook, read, refusal):
    rows = [[c] for c in codes.tolist()]
    path = workbook({"Rest": rows, "Run": [*rows[:9], [], *rows[10:]]})
    assert "'Rest channel 0', 1 'Run channel 0'" in refusal(path, fs_hz=360)
    found = read(path, channel="Run", fs_hz=360)
    assert (found.missing, found.info.length) == (1, len(codes))
    uneven = table(codes, lambda s: s * s)
    assert "sheet 'Data'" in refusal(workbook({"Sum": table(codes[:20]), "Data": uneven}))


def test_formulas_are_not_run(workbook, refusal):
    assert "no stored result" in refusal(workbook({"A": [["ECG"], *[["=1+1"]] * 50]}), fs_hz=360)


def acq(codes, *, compressed=False, declared=None):
    """A file of AcqKnowledge 3.8: an ECG in codes, and a belt in floats at half its rate."""
    headers = pytest.importorskip("bioread.headers", reason="needs the formats extra")

    def header(kind, length=None, **fields):
        made = getattr(headers, kind).for_revision(41, "<")._struct_class(**fields)
        if length:
            setattr(made, length, len(bytes(made)))
        return bytes(made)

    ecg, belt = codes.astype("<i2"), np.arange(len(codes) // 2) / 8
    data = header(
        "GraphHeader", "lExtItemHeaderLen",
        lVersion=41, nChannels=2, dSampleTime=1000 / 360, bCompressed=compressed,
    )  # fmt: skip
    for name, unit, length, divider in ((b"ECG", b"mV", 1440, 1), (b"RSP", b"Volts", 720, 2)):
        data += header(
            "ChannelHeader", "lChanHeaderLen", szCommentText=name, szUnitsText=unit,
            lBufLength=declared or length, dAmplScale=1 / 200, dAmplOffset=1,
            nVarSampleDivider=divider,
        )  # fmt: skip
    data += struct.pack("<6h", 4, 0, 2, 2, 8, 1)  # no foreign data, then each channel's type
    if not compressed:
        cycles = zip(ecg[::2], belt, ecg[1::2], strict=True)
        return data + b"".join(struct.pack("<hdh", *cycle) for cycle in cycles)
    data += bytes(8) + b"\x44\x33\x22\x11" + bytes(6) + header("MainCompressionHeader")
    for packed in (zlib.compress(ecg.tobytes()), zlib.compress(belt.tobytes())):
        data += header("ChannelCompressionHeader", lCompressedLen=len(packed)) + packed
    return data


@pytest.mark.parametrize("compressed", [False, True])
def test_biopac(compressed, codes, save, read, refusal):
    data = acq(codes, compressed=compressed)
    ecg, belt = read(save(data, "x.acq")), read(save(data, "x.acq"), task="breath")
    assert (ecg.info.fs_hz, belt.info.fs_hz) == (360, 180)
    assert_array_equal(ecg.codes, codes)
    assert_allclose(ecg.values, codes / 200 + 1)
    assert_allclose(belt.values, 1000 * np.arange(720) / 8)
    assert "again" in refusal(save(data[: len(data) * 3 // 4], "x.acq"))


@pytest.mark.parametrize("method", [gzip, bz2, lzma])
def test_compressed_files(method, codes, save, read, refusal):
    text = "".join(f"{t},{v}\n" for t, v in table(codes)).encode("utf-16")
    packed = method.compress(text)
    found = read(save(packed, "x.csv.gz"))
    assert found.path.name == "x.csv.gz"
    assert_allclose(found.values, codes / 200)
    assert "damaged" in refusal(save(packed[:-20], "x.csv.gz"))
    assert "twice" in refusal(save(method.compress(packed), "x.csv.gz"))


def test_the_unpacked_copy_lasts_as_long_as_the_recording(codes, save, read, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("evsense.readers.recording._KEPT_SAMPLES", 0)
    np.save(tmp_path / "x.npy", codes)
    found = read(save(gzip.compress((tmp_path / "x.npy").read_bytes()), "x.npy.gz"), fs_hz=360)
    gc.collect()
    assert_array_equal(next(found.chunks())[1], codes)
    del found
    gc.collect()
    assert not list(tmp_path.glob("evsense-*"))


def test_what_unpacks_too_far_is_refused_in_little_memory(codes, save, matlab, workbook, refusal):
    zeros = b"0\n" * (1 << 19)
    array = zlib.compress(struct.pack("<II", 14, 3 << 30) + zeros)
    sheets = workbook({"A": [[1]]})
    with zipfile.ZipFile(sheets, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", zeros * 65)
    hdf5 = matlab({}, "7.3", "hdf5.mat")
    with pytest.importorskip("h5py").File(hdf5, "r+") as file:
        file.create_dataset("ecg", (1, 1 << 32), "f8", chunks=(1, 1 << 16))
    paths = [
        save(gzip.compress(zeros) * 100, "x.csv.gz"),
        save(MATLAB_HEADER + b"\0\1IM" + struct.pack("<II", 15, len(array)) + array, "x.mat"),
        save(acq(codes, compressed=True, declared=1 << 30), "x.acq"),
        sheets,
        hdf5,
    ]
    for path in paths:
        tracemalloc.start()
        message, peak = refusal(path, fs_hz=360), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert "unpack" in message
        assert "limit" in message
        assert peak < 16 << 20


def test_links_to_other_files_are_not_followed(codes, matlab, refusal):
    other, path = matlab({"ecg": codes}, "7.3", "other.mat"), matlab({}, "7.3")
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "r+") as file:
        file["linked"] = h5py.ExternalLink(str(other), "ecg")
        file.create_dataset("raw", (64,), "u1", external=[(str(other), 0, 64)])
    assert "stored in another file" in refusal(path, fs_hz=360)


@pytest.mark.parametrize("kind", ["4", "6", "7", "xlsx", "xls", "acq"])
def test_any_damage_gives_samples_or_our_error(kind, codes, matlab, workbook, save, read):
    if kind == "acq":
        path = save(acq(codes), "x.acq")
    elif kind[0] == "x":
        path = workbook({"A": table(codes[:30])}, f"x.{kind}")
    else:
        path = matlab(MATLAB_LAYOUTS["row" if kind == "4" else "labels"](codes[:9] / 200), kind)
    whole, random, opened = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(60):
        data = bytearray(whole)
        data[random.integers(min(len(data), 2500))] = random.integers(256)
        with suppress(InputError):
            opened += read(save(bytes(data), path.name)).info.length > 0
    assert opened
