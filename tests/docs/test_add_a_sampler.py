"""The guide's package, installed outside the checkout, beside plug-ins that are faulty."""

import json
import os
import shlex
import subprocess
import sys
import tomllib

import pytest

from evsense import read_events

GUIDE = "guides/add-a-sampler.md"
AWKWARD = """
from dataclasses import dataclass
from evsense import Fan, Jit, parameter

print("a greeting that must stay out of the JSON")

@dataclass(frozen=True, kw_only=True)
class Greedy(Fan):
    name = "greedy"
    output: int = parameter(1, "100% like a flag of evsense")

class OwnBeats(Jit):
    name = "own-beats"
"""


def install(site, name, samplers):
    """Leave the metadata that pip would, without needing a package index to build it."""
    folder = site / f"{name.replace('-', '_')}-1.0.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    lines = [f"{key} = {value}" for key, value in samplers.items()]
    (folder / "entry_points.txt").write_text("\n".join(["[evsense.samplers]", *lines]))


@pytest.fixture(scope="module")
def site(examples, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    model, circuit, _ = examples(GUIDE, "python")
    for name, text in {"sod": model, "sod_rtl": circuit, "awkward": AWKWARD}.items():
        (site / f"{name}.py").write_text(text)
    project = tomllib.loads(examples(GUIDE, "toml")[0])["project"]
    install(site, project["name"], project["entry-points"]["evsense.samplers"])
    others = {"greedy": "awkward:Greedy", "own-beats": "awkward:OwnBeats", "broken": "absent:It"}
    install(site, "awkward", others)
    return site


@pytest.fixture
def python(site, tmp_path):
    def run(*words, status=0):
        path = os.pathsep.join([str(site), *filter(None, [os.environ.get("PYTHONPATH")])])
        done = subprocess.run(
            [sys.executable, *words],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stderr
        return done

    return run


def test_the_guides_commands(examples, python, tool, cli, tmp_path):
    tool("g++")
    cosim, proofs, run = (
        json.loads(python("-m", *shlex.split(line, comments=True), "--json").stdout)
        for line in examples(GUIDE, "sh")[0].splitlines()
    )
    for result in (cosim, run):
        assert result["events"] > 100
        assert result["mismatches"] == 0
    assert [proof["status"] for proof in proofs["properties"]] == 3 * ["proved"]
    assert "hold = 2" in (tmp_path / "out/evsense_sod.v").read_text()

    # The package is not installed in this process.
    assert len(read_events(tmp_path / "out/events.csv")) == run["events"]
    priced = json.loads(cli("energy", tmp_path / "out/events.csv", "--json").out)
    assert priced["average_power_w"] == pytest.approx(run["average_power_w"])


def test_the_guides_python(examples, python, tmp_path):
    python("-c", examples(GUIDE, "python")[2])
    assert "module evsense_sod_apb" in (tmp_path / "rtl/evsense_sod_apb.v").read_text()


def test_a_peripheral_around_it_gives_the_models_events(examples, python, tool, tmp_path):
    tool("g++")
    command = ["-m", "evsense", "cosim", "--sampler", "sod", "--hold", "2", "--delta-bits", "8"]
    command += ["--bus", "spi", "--clock-gating", "--channels", "2", "--fifo-depth", "4", "--json"]
    result = json.loads(python(*command).stdout)
    assert (result["bus"], result["mismatches"]) == ("spi", 0)
    assert result["events"] > 1000

    faulty = examples(GUIDE, "python")[1].replace("> self.threshold", ">= self.threshold")
    (tmp_path / "sod_rtl.py").write_text(faulty)  # the working folder comes first on the path
    assert json.loads(python(*command, status=1).stdout)["mismatches"] > 0


def test_the_shared_proofs_catch_a_planted_fault(examples, python, tmp_path):
    faulty = examples(GUIDE, "python")[1].replace(" | count.all()", "")  # the counter may wrap
    (tmp_path / "sod_rtl.py").write_text(faulty)  # the working folder comes first on the path
    done = python("-m", "evsense", "prove", "sod", "--property", "accounting", "--json", status=1)
    assert json.loads(done.stdout)["properties"][0]["status"] == "failed"


def test_a_broken_plugin_is_named_when_it_is_asked_for(python):
    error = python("-m", "evsense", "verilog", "broken", "-o", "rtl", status=2).stderr
    assert "'broken' from awkward (absent:It) cannot be loaded: ModuleNotFoundError" in error
    assert "Traceback" not in error


def test_a_parameter_whose_flag_is_taken_has_a_long_one(python, tmp_path):
    python("-m", "evsense", "verilog", "greedy", "--greedy-output", "7", "--output", "rtl")
    assert "output = 7" in (tmp_path / "rtl/evsense_greedy.v").read_text()


def test_a_file_leads_back_to_the_plugin_that_finds_its_beats(python):
    python(
        "-c",
        "import evsense as e\n"
        "events = e.sample(e.synthetic_ecg(20).signal, 'own-beats')\n"
        "e.write_events('events.csv', events)\n"
        "beats = e.detect_beats(e.read_events('events.csv')).tolist()\n"
        "assert beats and beats == e.detect_beats(events).tolist()",
    )
