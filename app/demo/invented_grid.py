"""An invented grid of south-east Europe, as UCTE-DEF. Only its size and shape are meant to be true.

Each country has a ring of 400 kV substations with chords. Beside each line of the ring runs a chain
of 110 or 220 kV substations, which carry the load. Tie lines meet at X-nodes.
"""

import random
from dataclasses import dataclass, field
from itertools import pairwise

_LEVELS = {400: "1", 220: "2", 110: "5"}
_PER_KM = {400: (0.03, 0.32, 3.5), 220: (0.07, 0.42, 2.7), 110: (0.12, 0.40, 2.8)}  # Ω, Ω, µS
_AMPERES = {400: 1900, 220: 1150, 110: 1400}
_TRANSFORMERS = {220: (400, 45.0), 110: (300, 62.0)}  # MVA, and Ω at 400 kV


@dataclass(frozen=True)
class _Country:
    letter: str
    hubs: int
    lower_kv: int
    chain: int  # substations between two hubs
    km: int  # between two hubs
    load_mw: int
    export_mw: int


_COUNTRIES = {
    "MK": _Country("Y", 6, 110, 4, 55, 1000, -330),
    "RS": _Country("J", 8, 220, 1, 100, 4600, 120),
    "BG": _Country("V", 8, 220, 1, 100, 4400, 480),
    "RO": _Country("R", 10, 220, 1, 120, 6400, 260),
    "AL": _Country("A", 3, 220, 2, 70, 1000, -130),
    "GR": _Country("G", 8, 220, 1, 110, 5200, -400),
}
# Each end's country and hub; kV, km and amperes.
_TIES = (
    ("MK", 0, "RS", 4, 400, 100, 1330),
    ("MK", 1, "RS", 3, 400, 130, 1330),
    ("MK", 2, "BG", 5, 400, 150, 1330),
    ("MK", 3, "GR", 0, 400, 115, 1330),
    ("MK", 4, "GR", 7, 400, 80, 1330),
    ("RS", 2, "BG", 6, 400, 120, 1900),
    ("RS", 1, "RO", 6, 400, 60, 1900),
    ("RS", 5, "AL", 0, 400, 230, 1330),
    ("RS", 5, "AL", 0, 220, 150, 800),
    ("BG", 0, "RO", 5, 400, 115, 1900),
    ("BG", 1, "RO", 3, 400, 150, 1900),
    ("BG", 4, "GR", 1, 400, 175, 1330),
    ("AL", 2, "GR", 6, 400, 145, 1330),
)
_LOSSES = 1.012


def _node(country: str, hub: int, kv: int, place: int = 0) -> str:
    return f"{_COUNTRIES[country].letter}{hub:02}{place:03}{_LEVELS[kv]}1"


@dataclass
class _Drawing:
    dice: random.Random
    nodes: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    transformers: list[str] = field(default_factory=list)

    def split(self, total: float, parts: int) -> list[float]:
        weights = [self.dice.uniform(0.7, 1.3) for _part in range(parts)]
        return [total * weight / sum(weights) for weight in weights]

    def load(self, code: str, name: str, mw: float = 0) -> None:
        self.nodes.append(f"{code} {name:12} 0 0        {mw:7.2f} {mw / 5:7.2f}     0.0     0.0")

    def plant(self, code: str, name: str, mw: float) -> None:
        least, most = 0.15 * mw, mw * self.dice.uniform(1.5, 2.4)
        limits = f"{-least:7.1f} {-most:7.1f} {most / 2:7.1f} {-most / 2:7.1f}"
        self.nodes.append(
            f"{code} {name:12} 0 2 408.00     0.0     0.0 {-mw:7.1f}     0.0 {limits}"
        )

    def line(
        self, first: str, second: str, kv: int, km: float, amperes: int = 0, order: str = "1"
    ) -> None:
        r, x, b = (km * value for value in _PER_KM[kv])
        limit = amperes or _AMPERES[kv]
        self.lines.append(f"{first} {second} {order} 0 {r:6.3f} {x:6.3f} {b:8.3f} {limit:6}")

    def hub(self, country: str, hub: int, output_mw: float) -> None:
        kv = _COUNTRIES[country].lower_kv
        upper, lower = _node(country, hub, 400), _node(country, hub, kv)
        self.plant(upper, f"{country} HUB {hub + 1}", output_mw)
        self.load(lower, f"{country} HUB {hub + 1}")
        mva, ohms = _TRANSFORMERS[kv]
        for order in (1, 2, 3) if kv == 220 else (1, 2):
            self.transformers.append(
                f"{upper} {lower} {order} 0 400.0 {kv * 1.03:5.1f} {mva:5.1f} 0.6000 {ohms:6.3f} "
                f"0.000000 0.0000 {round(mva / 0.693):6}"
            )

    def country(self, code: str, detail: int) -> None:
        it = _COUNTRIES[code]
        self.nodes.append(f"##Z{code}")
        outputs = self.split(it.load_mw * _LOSSES + it.export_mw, it.hubs)
        loads = iter(self.split(it.load_mw, it.hubs * it.chain * detail))
        for hub, output in enumerate(outputs):
            self.hub(code, hub, output)
            after, km = (hub + 1) % it.hubs, it.km * self.dice.uniform(0.8, 1.2)
            self.line(_node(code, hub, 400), _node(code, after, 400), 400, km)
            if it.hubs > 6 and hub < it.hubs // 2 and hub % 2 == 0:
                self.line(
                    _node(code, hub, 400), _node(code, hub + it.hubs // 2, 400), 400, 1.8 * km
                )
            chain = [_node(code, hub, it.lower_kv, n + 1) for n in range(it.chain * detail)]
            for place, node in enumerate(chain, 1):
                self.load(node, f"TOWN {hub + 1}.{place}", next(loads))
            ends = _node(code, hub, it.lower_kv), _node(code, after, it.lower_kv)
            for first, second in pairwise([ends[0], *chain, ends[1]]):
                for order in "12" if it.lower_kv == 220 else "1":
                    self.line(first, second, it.lower_kv, 0.7 * km / (len(chain) + 1), order=order)

    def ties(self) -> None:
        self.nodes.append("##ZXX")
        for number, (first, hub, second, other, kv, km, amperes) in enumerate(_TIES):
            border = f"X{first}{second}{number % 10}{_LEVELS[kv]}1"
            self.load(border, f"{first}-{second}")
            for end in _node(first, hub, kv), _node(second, other, kv):
                self.line(border, end, kv, km / 2, amperes)


def ucte(seed: int = 1, detail: int = 1) -> bytes:
    """`detail` multiplies the number of substations that carry the load."""
    drawing = _Drawing(random.Random(seed))
    for country in _COUNTRIES:
        drawing.country(country, detail)
    drawing.ties()
    head = "##C 2007.05.01", "An invented grid: no real network has these nodes or lines.", "##N"
    records = *head, *drawing.nodes, "##L", *drawing.lines, "##T", *drawing.transformers
    return "".join(f"{record}\n" for record in records).encode()
