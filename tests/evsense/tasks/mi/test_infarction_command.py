import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from evsense.choice import SamplerChoice
from evsense.readers import ReadOptions
from evsense.tasks.mi.cutouts import measure_subjects
from evsense.tasks.mi.evaluation import evaluate_infarction
from evsense.tasks.mi.labels import ptb_subjects
from evsense_models import InputError
from evsense_models.tasks.infarction import CascadeDesign
from evsense_models.tasks.infarction.shape import SHAPE

pytest.importorskip("sklearn", reason="needs the ml extra")
pytestmark = pytest.mark.usefixtures("small_forests")

QUICK = ("--features", "shape", "--splits", 2, "--levels", 1)


@pytest.fixture(scope="module")
def model(sets, small_forests, tmp_path_factory):
    path = tmp_path_factory.mktemp("mi") / "model.json"
    sampler, design = SamplerChoice("pas", "700uV*ms"), CascadeDesign(features="shape")
    evaluate_infarction(sets / "ptbdb", sampler, design, splits=1, train_model=True).model.save(
        path
    )
    return path


def test_a_subjects_records_stay_together_and_other_diagnoses_are_counted(sets, caplog):
    subjects = ptb_subjects(sets / "ptbdb")
    assert [subject.infarction for subject in subjects] == [True] * 6 + [False] * 5
    assert [len(subject.headers) for subject in subjects[:4]] == [2, 1, 1, 2]
    assert "3 records of other diagnoses (2 n/a, 1 cardiomyopathy)" in caplog.text


def test_records_of_both_classes_in_one_folder_are_refused(sets, tmp_path):
    for header in (sets / "ptbdb").rglob("*.hea"):
        shutil.copy(header, tmp_path)
    with pytest.raises(InputError, match="folder of their own"):
        ptb_subjects(tmp_path)


def test_each_subject_gives_as_many_beats_spread_over_their_records(sets):
    table = measure_subjects(sets / "ptbdb", "uniform", SHAPE, ReadOptions(), 4)
    assert np.bincount(table.subject).tolist() == [4] * 11
    restarts = [np.sum(np.diff(table.index[table.subject == who]) < 0) for who in (0, 1)]
    assert restarts == [1, 0]


def test_the_published_pipeline_on_fifteen_leads(cli, made_up):
    result = cli("evaluate", "mi", "ptbdb", "--beats-per-subject", 4, "--json").json
    cascade, full = result["cascade"], result["full"]
    assert (result["lead"], result["patients"], result["controls"]) == ("i", 6, 5)
    assert len(result["test_subjects"]) == len(cascade["by_split"]["g_mean"]) == 10
    assert min(cascade["g_mean"], full["g_mean"]) > 0.9
    assert 5 <= cascade["expected_features"] < 10 < full["expected_features"] == 72
    assert cascade["battery_life_s"] > full["battery_life_s"]
    assert "no diagnosis" in result["notice"]


def test_the_lead_is_a_parameter(cli, made_up):
    telling, mute = (
        cli("evaluate", "mi", "ptbdb", *QUICK, "--channel", lead, "--json").json
        for lead in ("vz", "v5")
    )
    assert (telling["lead"], mute["lead"]) == ("vz", "v5")
    assert mute["full"]["g_mean"] < 0.8 < telling["full"]["g_mean"]


@pytest.mark.parametrize("sampler", ["lc", "fan"])
def test_other_samplers_fit(cli, made_up, sampler):
    words = ("--sampler", sampler, "--threshold", "40uV", "--json")
    result = cli("evaluate", "mi", "ptbdb", *QUICK, *words).json
    assert result["sampling_reduction"] > 0.5
    assert result["cascade"]["g_mean"] > 0.9


def test_a_record_that_cannot_be_read_is_left_out_by_name(cli, made_up):
    shutil.copytree(made_up / "ptbdb", "copy")
    Path("copy/patient002/s0004_re.dat").unlink()
    result = cli("evaluate", "mi", "copy", *QUICK, "--json").json
    assert [item["record"] for item in result["left_out"]] == ["patient002/s0004_re"]
    assert result["patients"] == 5


def test_a_life_that_cannot_be_met_fails_and_saves_nothing(cli, made_up):
    words = ("ptbdb", *QUICK[:4], "--min-hours", 1000, "--save-model", "model.json")
    short = cli("evaluate", "mi", *words, "--battery", "100mAh")
    assert (short.status, "No cascade lasts" in short.out) == (1, True)
    assert not Path("model.json").exists()
    asked = cli("evaluate", "mi", *words[:-2], "--battery", "100mAh", "--json")
    assert (asked.status, asked.json["required_life"]["met"]) == (0, False)
    assert cli("evaluate", "mi", *words, "--json").json["required_life"]["met"]
    assert Path("model.json").exists()


@pytest.mark.parametrize("infarction", [False, True])
def test_a_users_ecg_at_another_rate_and_unit_and_every_output_is_no_diagnosis(
    cli, made_up, model, ecg, save_csv, read_csv, infarction
):
    leads = np.c_[ecg(not infarction, 50, 250), ecg(infarction, 50, 250)]
    save_csv("ecg.csv", "Lead II (uV),Lead I (uV)", 1000 * leads, 250)
    words = ("evaluate", "mi", "ecg.csv", "--model", model)
    result, text = cli(*words, "--json").json, cli(*words, "-o", "beats.csv").out
    rows = read_csv("beats.csv")
    assert result["beats"] == len(rows) >= 8
    assert result["infarction_like_beats"] == infarction * len(rows)
    assert result["mean_features"] < 10
    for output in (result["notice"], text, model.read_text(), *(row["notice"] for row in rows)):
        assert "no diagnosis" in output


def test_another_lead_than_the_models_is_noticed(cli, made_up, model):
    words = ("ptbdb/patient001/s0002_re", "--model", model, "--channel", "v5")
    assert "mean nothing unless 'v5'" in cli("evaluate", "mi", *words).err


@pytest.mark.parametrize(
    ("heading", "size", "words", "said"),
    [
        ("I", 1, [], "--unit"),
        ("I (mV)", 0, [], "no whole beat"),
        ("I (mV)", 1, ["--levels", "2"], "leave out --model"),
        ("I (mV)", 1, ["-o", "ecg.csv"], "is an input"),
    ],
)
def test_a_bad_ecg_is_named(refused, made_up, model, ecg, save_csv, heading, size, words, said):
    save_csv("ecg.csv", heading, size * ecg(False, 50, 250), 250)
    assert said in refused("mi", "ecg.csv", "--model", model, *words)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["bidmc"], "--model"),
        (["ptbdb/patient001/s0002_re"], "give --model"),
        (["ptbdb/patient001", *QUICK], "at least 5 subjects"),
        (["ptbdb", "--channel", "v9"], "no channel 'v9'"),
        (["ptbdb", "--sampler", "jit"], "whole beats"),
        (["ptbdb", "--splits", "0"], "--splits"),
        (["ptbdb", "--seed", "-1"], "--seed"),
        (["ptbdb", "--beats-per-subject", "0"], "--beats-per-subject"),
        (["ptbdb", "--min-hours", "nan"], "--min-hours"),
        (["ptbdb", "--min-hours", "9", "--levels", "2"], "either"),
        (["ptbdb", "--period", "0"], "--period"),
        (["ptbdb", "--platform", "abacus"], "abacus"),
        (["ptbdb", "--model", "absent.json"], "absent.json"),
    ],
)
def test_bad_input_is_named(refused, made_up, words, said):
    assert said in refused("mi", *words)


@pytest.mark.parametrize("words", [("mi", "ptbdb"), ("activity", "hapt")])
def test_a_missing_extra_is_named(refused, made_up, monkeypatch, words):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert "[ml]" in refused(*words)


def test_the_manual(follow, examples, made_up, ecg, save_csv, read_csv):
    save_csv("ecg.csv", "I (mV)", ecg(True, 50, 500), 500)
    assert all("no diagnosis" in finished.out for finished in follow("tasks/infarction.md"))
    assert {row["resembles"] for row in read_csv("beats.csv")} == {"infarction group"}
    for block in examples("tasks/infarction.md", "python"):
        exec(block, {})
