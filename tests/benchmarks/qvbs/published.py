"""Reads a model of the benchmark set, and the values that the set has for it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Relative. The iterations behind a tool's log stop with no error bound.
LOG_TOLERANCE = 1e-4
LONG_RUN_LOG_TOLERANCE = 2e-2


@dataclass
class Instance:
    jani: Any
    states: int | str
    """The string stands for infinitely many."""
    values: dict[str, tuple[float, float]]
    """Bounds for each property that has a reference result, or else a value in a tool's log."""


def load(folder: Path, model: str, constants: dict[str, Any]) -> Instance:
    family = folder / model.split(".")[0]

    def read(name: str) -> Any:
        return json.loads((family / name).read_text("utf-8-sig"))

    def has_constants(values: list[Any]) -> bool:
        return {value["name"]: value["value"] for value in values} == constants

    index = read("index.json")
    (file,) = [file for file in index["files"] if file["file"] == f"{model}.jani"]
    entry = next(it for it in file["open-parameter-values"] if has_constants(it.get("values", [])))
    long_run = {prop["name"] for prop in index["properties"] if prop["type"].startswith("steady")}
    values: dict[str, tuple[float, float]] = {}
    for listed in index.get("results", []):
        log = read(listed["file"] if isinstance(listed, dict) else listed)
        if not (log["file"].endswith(f"/{model}.jani") and has_constants(log["open-parameter-values"])):
            continue
        for datum in log["data"]:
            if isinstance(value := datum.get("value"), int | float):
                slack = LONG_RUN_LOG_TOLERANCE if datum["property"] in long_run else LOG_TOLERANCE
                values.setdefault(datum["property"], (value * (1 - slack), value * (1 + slack)))
    for result in entry.get("results", []):
        value = result["value"]
        if isinstance(value, dict):
            value = value.get("approx", value)
        values[result["property"]] = (value["lower"], value["upper"]) if isinstance(value, dict) else (value, value)
    return Instance(read(f"{model}.jani"), entry["states"][0]["number"], values)
