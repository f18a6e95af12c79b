import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from evsense.choice import SamplerChoice
from evsense.tasks.activity.folds import cross_validate, evaluate_activity
from evsense.tasks.activity.labels import read_hapt
from evsense_models import InputError

pytest.importorskip("sklearn", reason="needs the ml extra")

UNIFORM = 6 * [SamplerChoice("uniform")]
DAY = {"sitting": 4, "walking": 1, "lying": 6}
HEADING = "acc x (g),acc y (g),acc z (g),gyro x (rad/s),gyro y (rad/s),gyro z (rad/s)"


@pytest.fixture(scope="module")
def model(sets, tmp_path_factory):
    path = tmp_path_factory.mktemp("activity") / "model.json"
    sampler = SamplerChoice("pas", 100)
    result = evaluate_activity(
        sets / "hapt", sampler, gyro_threshold=600, folds=2, baseline=False, train_model=True
    )
    result.model.save(path)
    return path


@pytest.fixture
def unpacked(made_up):
    shutil.unpack_archive(made_up / "hapt.zip", "HAPT Data Set")
    return Path("HAPT Data Set")


def middles(result):
    """The activity in the middle of each 7.68 s stretch."""
    return [window["activity"] for window in result["timeline"][2::6]]


def test_hapt_reads_the_same_zipped_unpacked_or_nested(made_up, unpacked, imu):
    with zipfile.ZipFile("download.zip", "w") as outer:
        outer.write(made_up / "hapt.zip", "inner/hapt.zip")
    for place in ("hapt", unpacked, unpacked / "RawData", "download.zip"):
        experiments = read_hapt(place)
        assert [item.subject for item in experiments] == [1, 1, 2, 2, 3, 3, 4, 4]
        assert experiments[2].spans[:2].tolist() == [[0, 0, 384], [4, 384, 768]]
        values = [axis.info.scale.physical(axis.codes) for axis in experiments[2].channels]
        assert np.transpose(values) == pytest.approx(imu([1, 5, 7, 4, 5], 3), abs=0.001)


@pytest.mark.parametrize(
    ("file", "content", "said"),
    [
        ("gyro_exp03_user02.txt", None, "no gyro_exp03_user02.txt"),
        ("acc_exp03_user02.txt", "0.1 0.2\n", "3 numbers"),
        ("acc_exp03_user02.txt", "0.1 0.2 nan\n", "not in g"),
        ("acc_exp03_user02.txt", "0.1 0.2 0.3\n", "a sample beyond"),
        ("labels.txt", "1 1 13 1 100\n", "a class beyond"),
        ("labels.txt", None, "`model`"),
    ],
)
def test_a_damaged_copy_names_its_file(unpacked, file, content, said):
    path = unpacked / "RawData" / file
    path.unlink()
    if content:
        path.write_text(content)
    with pytest.raises(InputError, match=said):
        read_hapt(unpacked)


def test_real_subjects_are_recognised_from_others(data, tmp_path):
    with zipfile.ZipFile(data / "hapt.zip") as archive:
        names = archive.namelist()
        wanted = [name for name in names if name[-6:-4] in ("02", "04", "06", "08", "ls")]
        archive.extractall(tmp_path, wanted)
    result = evaluate_activity(tmp_path, folds=4, baseline=False)
    assert result.folds == ((2,), (4,), (6,), (8,))
    assert all(0.8 <= sent.reduction < 0.81 for sent in result.sensors.values())
    assert result.predictions.mean("f1") > 0.8


def test_what_only_one_subject_does_is_never_recognised(sets):
    experiments = read_hapt(sets / "hapt")
    result = cross_validate(experiments, UNIFORM, 4)
    scores = result.predictions.by_class("plain_f1")
    assert result.folds == ((1,), (2,), (3,), (4,))
    assert (scores["lying"], scores["walking"] > 0.9) == (0, True)

    # A planted leak: the same person's other recording passes for somebody else's.
    experiments[1] = replace(experiments[1], subject=2)
    assert cross_validate(experiments, UNIFORM, 4).predictions.by_class("plain_f1")["lying"] > 0.9


def test_the_command_scores_events_beside_uniform_samples(cli, made_up):
    result = cli("evaluate", "activity", "hapt", "--folds", 2, "--json").json
    acc, gyro = result["sensors"].values()
    assert result["folds"] == [[1, 3], [2, 4]]
    assert result["sampling_reduction"] == pytest.approx(0.8, abs=0.02)
    assert acc["settings"]["threshold"] != gyro["settings"]["threshold"]
    for scores in (result, result["uniform"]):
        assert "transition" in scores["classes"]["f1"]
        assert "stand to sit" in scores["classes"]["twelve_class_f1"]
        assert scores["classes"]["plain_f1"]["walking"] > 0.9
        assert scores["f1"] == pytest.approx(np.mean(list(scores["classes"]["f1"].values())))


def test_a_users_file_may_have_another_rate_unit_and_order(cli, made_up, model, imu, save_csv):
    motion = imu(DAY.values(), 99, fs_hz=100) * np.repeat([9.80665, 180 / np.pi], 3)
    names = [f"Accel {axis} (m/s^2)" for axis in "XYZ"] + [f"Gyro {axis} (deg/s)" for axis in "XYZ"]
    save_csv("imu.csv", ",".join(names[::-1]), motion[:, ::-1], 100)
    result = cli("evaluate", "activity", "imu.csv", "--model", model, "--json").json
    assert middles(result) == list(DAY)
    assert (result["sampler"], result["sampling_reduction"] > 0.8) == ("pas", True)


def test_each_sensor_may_have_a_bare_file(cli, unpacked, model, read_csv):
    acc, gyro = (unpacked / "RawData" / f"{name}_exp01_user01.txt" for name in ("acc", "gyro"))
    words = (acc, "--gyro", gyro, "--model", model, "--fs", 50, "-o", "out.csv")
    unsure = cli("evaluate", "activity", *words)
    assert (unsure.status, "--acc-unit" in unsure.err) == (2, True)
    units = ("--acc-unit", "g", "--gyro-unit", "rad/s")
    assert "walking" in cli("evaluate", "activity", *words, *units).out
    row = read_csv("out.csv")[2]
    assert (row["start_s"], row["activity"]) == ("2.56", "walking")


def test_another_sampler_than_the_models_is_noticed(cli, made_up, model, imu, save_csv):
    save_csv("imu.csv", HEADING, imu(DAY.values(), 99), 50)
    finished = cli("evaluate", "activity", "imu.csv", "--model", model, "--sampler", "fan")
    assert (finished.status, "learnt from pas" in finished.err) == (0, True)
    assert "axes have gains from" in finished.err  # each axis is quantised to fit its own peak


@pytest.mark.parametrize(
    ("change", "words", "said"),
    [
        (lambda motion: motion * 9.81, [], "gravity measures"),
        (lambda motion: motion[:100], [], "2.56 s"),
        (np.asarray, ["--channel", "1,2,3"], "six"),
        (np.asarray, ["--folds", "3"], "leave out --model"),
        (np.asarray, ["-o", "imu.csv"], "is an input"),
    ],
)
def test_a_bad_recording_is_named(refused, made_up, model, imu, save_csv, change, words, said):
    save_csv("imu.csv", HEADING, change(imu(DAY.values(), 99)), 50)
    assert said in refused("activity", "imu.csv", "--model", model, *words)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["bidmc"], "give --model"),
        (["bidmc/bidmc01"], "give --model"),
        (["hapt", "--folds", "1"], "at least 2"),
        (["hapt", "--sampler", "jit"], "does not fit"),
        (["hapt", "--gyro-threshold", "5"], "goes with --threshold"),
        (["hapt", "-o", "out.csv"], "with --model"),
        (["hapt", "--save-model", "."], "cannot write"),
    ],
)
def test_bad_input_is_named(refused, made_up, words, said):
    assert said in refused("activity", *words)


def test_the_model_is_not_saved_over_the_data_set(refused, made_up):
    assert "is an input" in refused("activity", "hapt", "--save-model", made_up / "hapt.zip")


def test_the_manual(follow, examples, made_up, imu, save_csv, read_csv):
    save_csv("imu.csv", HEADING, imu(DAY.values(), 99), 50)
    assert "points lost" in follow("tasks/activity.md")[0].out
    assert [row["activity"] for row in read_csv("timeline.csv")[2::6]] == list(DAY)
    for block in examples("tasks/activity.md", "python"):
        exec(block, {})
