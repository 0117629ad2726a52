"""Grids small enough to work out on paper, and a short way to study one."""

import random
from functools import cache

from app.grid.method import model_files
from app.grid.method.choices import Choices, LoadFlow


def node(code, load=0, output=0, least=0, most=0):
    if not output:
        return f"{code} {'':12} 0 0        {load:7.1f}     0.0     0.0     0.0"
    limits = f"{-least:7.1f} {-most:7.1f}  9000.0 -9000.0"
    return f"{code} {'':12} 0 2 380.00 {load:7.1f}     0.0 {-output:7.1f}     0.0 {limits}"


def line(name, amperes, status=0, ohms=10):
    return f"{name} {status} 0.0000 {ohms:6.2f} 0.000000 {amperes or '':>6}"


MK, RS, BG = "YSKOPJ11", "JNIS  11", "VSOFIA11"
FIRST, SECOND, SPARE = (f"{RS} {MK} {order}" for order in "123")
SPUR = f"{MK} YSPUR 11 1"


def two_countries(*, amperes=(1000, 1200), load=1100, most=3000):
    """Serbia sends 100 MW over two equal lines; a third is open.

    In DC, 1,000 A at 380 kV is 658.2 MW and 1,200 A is 789.8 MW.
    """
    records = [
        "##C 2007.05.01",
        "##N",
        "##ZMK",
        node(MK, load, 1000, 0, 3000),
        node("YSPUR 11"),
        "##ZRS",
        node(RS, 900, load - 100, 0, most),
        "##L",
        line(FIRST, amperes[0]),
        line(SECOND, amperes[1]),
        line(SPARE, 1000 if amperes[0] else None, status=8),
        line(SPUR, 500 if amperes[0] else None),
    ]
    return "\n".join([*records, ""]).encode()


def varied(content, seed):
    """Each line with another reactance and limit."""
    dice, (head, _mark, rest) = random.Random(seed), content.decode().partition("##L\n")
    lines, mark, tail = rest.partition("##T")
    changed = (
        f"{it[:29]}{float(it[29:35]) * dice.uniform(0.8, 1.25):6.2f}{it[35:45]}"
        f"{round(int(it[45:51]) * dice.uniform(0.9, 1.15)):6}\n"
        for it in lines.splitlines()
    )
    return f"{head}##L\n{''.join(changed)}{mark}{tail}".encode()


@cache
def loaded(content):
    from app.grid.solver.model import Model

    return Model(model_files.read("model.uct", content))


def study(content, exporting="RS", importing="MK", *, step_mw=None, with_curves=False, **chosen):
    """In DC and with every branch listed, unless chosen otherwise."""
    from app.grid.solver import calculating

    model = loaded(content)
    every = tuple(element.id for element in model.inventory.branches)
    chosen = {"outages": every, "monitored": every, "load_flow": LoadFlow.DC} | chosen
    choices = Choices(tuple(exporting.split(",")), tuple(importing.split(",")), **chosen)
    return calculating.study(model, choices, step_mw=step_mw, with_curves=with_curves)
