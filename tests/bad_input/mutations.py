"""Seeded damage to a good file: to its bytes, its values, its lines, and the archive around it."""

import io
import re
import zipfile

HOSTILE = (
    *("", " ", "0", "-0", "-1", "+", ".", ",", "1.087", "1,087.5", "0.0000001", "1e9", "1e-99"),
    *("1e999999999", "NaN", "Infinity", "0x10", "1_0", "٣", "²", "½", "１２", "9" * 18, "9" * 5000),
    *(str(2**31), str(2**63), str(-(2**63) - 1), "999999999999999.99", "0" * 40 + "1"),
    *("0001-01-01", "9999-12-31", "2027-02-30", "31.12.9999", "29 Feb 2027", "Mar-99", "000000"),
    *("2027-03-28 02:30", "2027-10-31 02:30", "24:00", "25:61", "23:45-00:00", "991231", "02B"),
    *("0001-01-01T00:00Z", "9999-12-31T23:59-23:59", "2027-03-01T00:00+99:99", "2027-03-01T00:07Z"),
    *("PT0M", "PT1M", "P1D", "P7D", "P1Y", "P99999999999Y", "PT-15M", "A01", "A03", "EUR", "true"),
    *("\0", "\x7f", "\x85", "\u2028", "\ufeff", "\uffff", "\r", "\n", "\t", '"', "'", "\\", "%s"),
    *("%(x)s", "{0}", "=1+1", "<a>", "</", "&#0;", "&#xD800;", "&x;", "<![CDATA[", "<!--", "İß😀"),
    *("null", "[]", "{}", '"\\ud800"', "[" * 2000, "x" * 140_000, "Охрид", "../..", "sep=x"),
)
ENCODINGS = ("utf-16", "utf-16-be", "utf-32", "utf-8-sig", "cp1251", "utf-7")

_VALUE = re.compile(rb"[\w.:+-]+"), re.compile(rb"\d+"), re.compile(rb'(?<=[>"])[^<>"=\s]+(?=[<"])')
_PIECE = re.compile(rb"(?m)^.*\n"), re.compile(rb"<([\w.]++)[^<>]*(/>|>.*?</\1>)", re.DOTALL)


def _somewhere(data, dice, patterns):
    start = dice.randrange(len(data) + 1)
    found = list(dice.choice(patterns).finditer(data, dice.choice([0, start])))
    return dice.choice(found).span() if found else (start, start)


def _hostile_value(data, dice):
    start, end = _somewhere(data, dice, _VALUE)
    return data[:start] + dice.choice(HOSTILE).encode() + data[dice.choice([start, end, end]) :]


def _every_such_value(data, dice):
    start, end = _somewhere(data, dice, _VALUE)
    return data.replace(data[start:end] or b"\n", dice.choice(HOSTILE)[:40].encode(), 200)


def _another_value(data, dice):
    (start, end), (first, last) = (_somewhere(data, dice, _VALUE) for _ in range(2))
    return data[:start] + data[first:last] + data[end:]


def _piece(data, dice):
    start, end = _somewhere(data, dice, _PIECE)
    return data[:start] + data[start:end] * dice.choice([0, 0, 2, 3]) + data[end:]


def _byte(data, dice):
    place = dice.randrange(len(data) + 1)
    byte = dice.choice([0, 1, 12, 14, 127, 255, dice.randrange(256)])
    return data[:place] + bytes([byte]) + data[place + 1 :]


def _cut(data, dice):
    start, end = sorted(dice.randrange(len(data) + 1) for _ in range(2))
    return data[:start] + dice.choice([b"", data[end:]])


def _encoded(data, dice):
    return data.decode(errors="replace").encode(dice.choice(ENCODINGS), "replace")


_WEIGHTS = {
    _hostile_value: 8,
    _every_such_value: 3,
    _another_value: 3,
    _piece: 4,
    _byte: 2,
    _cut: 1,
    _encoded: 0.5,
}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def _archive(data, dice):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if dice.random() < 0.5:
        name = dice.choice(list(members))
        return zipped(members | {name: mutated(members[name], dice)})
    data = zipped(members, dice.choice([zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]))
    for _change in range(dice.randint(1, 4)):
        data = _byte(data, dice)
    return data


def mutated(data, dice):
    if data.startswith(b"PK"):
        return _archive(data, dice)
    for change in dice.choices(list(_WEIGHTS), _WEIGHTS.values(), k=dice.choice([1, 1, 1, 2, 3])):
        data = change(data, dice)
    return data
