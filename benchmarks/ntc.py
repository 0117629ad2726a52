"""A large grid's memory; an AC study against one full N-1 analysis, best of seven."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from app.demo import invented_grid
from app.grid.method import model_files
from app.grid.method.choices import Choices
from benchmarks.measuring import report, run_vardar

SIDES = "RO,RS,BG", "MK,AL,GR"


def seconds(work):
    started = perf_counter()
    work()
    return perf_counter() - started


def compare(name, content, exporting, importing):
    import pypowsybl

    from app.grid.solver import calculating
    from app.grid.solver.model import Model

    file = model_files.read(name, content)
    model, plain = Model(file), Model(file).network
    every = tuple(element.id for element in model.inventory.branches)
    choices = Choices(tuple(exporting.split(",")), tuple(importing.split(",")), every, every)

    def full_analysis():
        analysis = pypowsybl.security.create_analysis()
        analysis.add_single_element_contingencies(list(every))
        analysis.run_ac(plain)

    works = (
        full_analysis,
        lambda: calculating.study(model, choices),
        lambda: calculating.study(model, choices, with_curves=True),
    )
    rounds = [[seconds(work) for work in works] for _round in range(7)]
    full, fast, charted = map(min, zip(*rounds, strict=True))
    stepwise = seconds(lambda: calculating.study(model, choices, step_mw=10))
    report(f"{name}: one full analysis, seconds", full)
    report("  the study, times as long", fast / full, at_most=4)
    report("  the study with its chart, times as long", charted / full)
    report("  steps of 10 MW, times as long", stepwise / full)


def large_grid():
    content = invented_grid.ucte(detail=17)
    nodes = content.partition(b"##L")[0].count(b"\n") - 10
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "large.uct").write_bytes(content)
        options = "--from", SIDES[0], "--to", SIDES[1], "--all-elements", "--json"
        run = run_vardar("ntc", path, *options)
    report(f"{nodes} nodes, all elements: seconds", json.loads(run.output)["engine_seconds"])
    report("  memory, MB", run.megabytes, at_most=2000)


def main():
    large_grid()  # first: a child's peak memory starts at its parent's
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("VARDAR_CONFORMANCE_DATA", default)) / "grids/invented-120-nodes.uct"
    if path.exists():
        compare(path.name, path.read_bytes(), "RS,BG", "MK,GR")
    else:
        compare("The demo's grid", invented_grid.ucte(), *SIDES)
