"""`vardar ntc`: the portal's method on a file, without a database."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from time import perf_counter

import click

from app.core.refusal import Problem, Refusal, quoted
from app.formats.table_writer import write_text
from app.grid.method import model_files
from app.grid.method.capacity import Capacity
from app.grid.method.choices import Choices, LoadFlow, SetAside, ShiftKey, VoltageBand
from app.grid.method.readings import tenths
from app.grid.method.results import Result

MAX_FILE_BYTES = 200 * 1024**2


def _read(path: Path) -> model_files.ModelFile:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise Refusal(Problem(f"{error.strerror}.", file=str(path))) from None
    if len(content) > MAX_FILE_BYTES:
        raise model_files.broken(str(path), f"A model has at most {MAX_FILE_BYTES >> 20} MB.")
    return model_files.read(str(path), content)


def _countries(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.upper().replace(",", " ").split()))


def _band(text: str) -> VoltageBand:
    try:
        nominal, low, high = map(float, text.split(":"))
    except ValueError:
        raise Refusal(f"--voltage: write {quoted(text)} like 380:360:420.") from None
    return VoltageBand(nominal, low, high)


def _as_json(choices: Choices, capacity: Capacity, result: Result) -> dict[str, object]:
    figures = "max_shift_mw", "base_exchange_mw", "ttc_mw", "trm_mw", "ntc_mw"
    shares = "direction", "share_percent", "ttc_mw", "trm_mw", "ntc_mw"
    limiting = result.limiting
    return {name: getattr(capacity, name) for name in figures} | {
        "limiting_element": limiting and limiting.element,
        "outage": limiting and limiting.outage,
        "limit": limiting and limiting.kind,
        "theoretical": result.theoretical,
        "borders": [{name: getattr(b, name) for name in shares} for b in capacity.borders],
        "skipped_outages": result.skipped_outages,
        "cautions": result.cautions,
        "not_checked": result.not_checked(choices.load_flow),
        "default_bands": list(map(asdict, result.default_bands)),
    }


def _as_text(choices: Choices, capacity: Capacity, result: Result) -> str:
    whole = capacity.max_shift_mw, capacity.base_exchange_mw, capacity.ttc_mw, capacity.trm_mw
    borders = [
        (b.direction, tenths(b.added_mw), b.share_percent, b.ttc_mw, b.trm_mw, b.ntc_mw)
        for b in capacity.borders
    ]
    parts = [
        write_text(
            ["MW", "Largest shift", "BCE", "TTC", "TRM", "NTC"],
            [(choices.direction, *whole, capacity.ntc_mw)],
        ),
        borders and write_text(["Border", "Added flow", "Share %", "TTC", "TRM", "NTC"], borders),
        result.limiting and f"One MW further: {result.limiting}.",
        result.skipped_outages
        and f"Skipped, as they would split the grid: {', '.join(result.skipped_outages)}.",
        result.default_bands
        and f"Voltage limits by default: {'; '.join(map(str, result.default_bands))}.",
        *result.cautions,
        *result.not_checked(choices.load_flow),
    ]
    return "\n\n".join(str(part) for part in parts if part)


@click.command()
@click.argument("grid", type=Path)
@click.option("--from", "exporting", required=True, metavar="CC[,CC]", help="Generation rises.")
@click.option("--to", "importing", required=True, metavar="CC[,CC]", help="Generation falls.")
@click.option(
    "--shift-key",
    type=click.Choice([k.value for k in ShiftKey]),
    default="reserve",
    show_default=True,
)
@click.option(
    "--load-flow", type=click.Choice([k.value for k in LoadFlow]), default="ac", show_default=True
)
@click.option("--all-elements", is_flag=True, help="Every branch is an outage, and monitored.")
@click.option(
    "--voltage",
    multiple=True,
    metavar="KV:LOW:HIGH",
    help="Limits at a nominal voltage, in place of the model's or the default.",
)
@click.option("--set-aside", multiple=True, metavar="ELEMENT", help="Its limits do not count.")
@click.option(
    "--step",
    type=click.IntRange(1),
    metavar="MW",
    help="Search step by step: slower, and misses no step.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def ntc(
    grid: Path,
    exporting: str,
    importing: str,
    shift_key: str,
    load_flow: str,
    all_elements: bool,
    voltage: tuple[str, ...],
    set_aside: tuple[str, ...],
    step: int | None,
    as_json: bool,
) -> None:
    """Find the net transfer capacity. GRID is UCTE-DEF, or CGMES in a ZIP."""
    file, bands = _read(grid), tuple(map(_band, voltage))
    from app.grid.solver import calculating  # slow, so only once the file has passed its checks
    from app.grid.solver.model import Model

    model = Model(file)
    inventory = model.inventory
    listed = tuple([e.id for e in inventory.branches] if all_elements else inventory.default_list())
    choices = Choices(
        _countries(exporting),
        _countries(importing),
        listed,
        listed,
        ShiftKey(shift_key),
        LoadFlow(load_flow),
        bands,
        set_aside=tuple(
            SetAside(inventory.spelled(name), None, "--set-aside") for name in set_aside
        ),
    )

    started = perf_counter()
    with click.progressbar(
        length=100, label=choices.direction, file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        result = calculating.study(
            model, choices, lambda percent, _mw: bar.update(percent - bar.pos), step_mw=step
        )
        bar.update(100 - bar.pos)
    seconds = perf_counter() - started

    if result.capacity is None:
        violations = "".join(f"\n  {reading}" for reading in result.readings)
        message = f"The base case is insecure, so there is no value (XB A1/shift):{violations}"
        raise Refusal(Problem(message, file=str(grid)))
    if as_json:
        answer = _as_json(choices, result.capacity, result) | {"engine_seconds": seconds}
        click.echo(json.dumps(answer, default=str))
    else:
        click.echo(_as_text(choices, result.capacity, result))
