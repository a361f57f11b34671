"""Storm reads each export that it knows, and agrees on the size and on a probability."""

import json
import os
import subprocess
from pathlib import Path

import pytest
import stormpy

EXAMPLES = Path(__file__).parents[2] / "examples"

# A model with deadlocks, one with a self-loop and awkward names, and one that lumps.
MODELS = {
    "virus": f'import "{EXAMPLES}/virus.sk"; formula goal = V@i[3, 3];',
    "loops": """process A = busy(1).A + (out("a\\b")@self, 1e-7).nil + busy(2.5).B; process B = busy(3).A;
                net = s :: A; formula goal = B@s; formula größer' = <_>@s;""",
    "workshop": f'import "{EXAMPLES}/workshop.pepa"; formula goal = count(Worn) == 2;',
}


def run(*arguments):
    command = [os.environ["STOKLAIM_LSP"], *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def read(form, stem):
    """The chain, and the query for reaching the goal."""
    query = 'P=? [ F<=5 "goal" ]'
    if form == "jani":
        model, _ = stormpy.parse_jani_model(f"{stem}.jani")
        properties = stormpy.parse_properties(query, model)
        return stormpy.build_model(model, options=stormpy.BuilderOptions(build_full=True)), properties[0]
    if form == "drn":
        return stormpy.build_model_from_drn(f"{stem}.drn"), stormpy.parse_properties(query)[0]
    # Storm's explicit reader takes MRMC's layout, with a line for the type and states counted from 0.
    transitions = [line.split() for line in Path(f"{stem}.tra").read_text().splitlines()[2:]]
    lines = Path(f"{stem}.lab").read_text().splitlines()
    labels = [line.split() for line in lines[3:]]
    transitions += [[state, state, "1"] for state, *names in labels if "deadlock" in names]
    transitions.sort(key=lambda row: int(row[0]))
    Path(f"{stem}.0.tra").write_text("ctmc\n" + "".join(f"{int(a) - 1} {int(b) - 1} {r}\n" for a, b, r in transitions))
    shifted = [" ".join([str(int(state) - 1), *names]) for state, *names in labels]
    Path(f"{stem}.0.lab").write_text("\n".join(lines[:3] + shifted) + "\n")
    return stormpy.build_model_from_explicit(f"{stem}.0.tra", f"{stem}.0.lab"), stormpy.parse_properties(query)[0]


@pytest.mark.parametrize("minimise", [False, True])
@pytest.mark.parametrize("form", ["drn", "jani", "mrmc"])
@pytest.mark.parametrize("name", MODELS)
def test_storm_agrees(name, form, minimise, tmp_path):
    source, stem = tmp_path / "model.sk", tmp_path / "chain"
    source.write_text(MODELS[name] + "formula reach = P=? [ F<=5 goal ];")
    report = json.loads(run("--check", "--format", "json", source))["files"][0]
    run("--export", form, source, "-o", stem if form == "mrmc" else f"{stem}.{form}", *["--minimise"] * minimise)
    chain, query = read(form, stem)

    value = stormpy.model_checking(chain, query).get_value(chain.initial_states[0])
    assert value == pytest.approx(report["results"][-1]["value"], rel=1e-5)
    if minimise:
        assert chain.nr_states <= report["model"]["states"]
    else:
        # Storm gives each deadlock a loop.
        loops = len(list(chain.labeling.get_states("deadlock"))) if chain.labeling.contains_label("deadlock") else 0
        assert (chain.nr_states, chain.nr_transitions - loops) == (
            report["model"]["states"],
            report["model"]["transitions"],
        )
