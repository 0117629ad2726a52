"""The rows that a workbook hides or filters out, which calamine does not tell."""

import io
import posixpath
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import IO, Any
from zipfile import ZipFile

import xlrd
from lxml import etree

_ODF = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Hidden = Iterator[tuple[str, range]]  # a sheet's name, and numbers of its rows


def _elements(file: IO[bytes], tag: str) -> Iterator[Any]:
    for _event, element in etree.iterparse(file, tag=tag, resolve_entities=False):
        yield element
        element.clear()


def _in_xlsx(archive: ZipFile) -> Hidden:
    links = _elements(archive.open("xl/_rels/workbook.xml.rels"), "{*}Relationship")
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target"))[1:] for link in links}
    for sheet in _elements(archive.open("xl/workbook.xml"), "{*}sheet"):
        number, link = 0, sheet.xpath("string(@*[local-name()='id'])")
        for row in _elements(archive.open(parts[link]), "{*}row"):
            number = int(row.get("r", number + 1))
            if row.get("hidden") in ("1", "true") or float(row.get("ht", 1)) == 0:
                yield sheet.get("name"), range(number, number + 1)


def _in_ods(archive: ZipFile) -> Hidden:
    reached = defaultdict[str, int](int)
    for row in _elements(archive.open("content.xml"), f"{_ODF}table-row"):
        name = next(row.iterancestors(f"{_ODF}table")).get(f"{_ODF}name")
        first = reached[name] + 1
        reached[name] += int(row.get(f"{_ODF}number-rows-repeated", 1))
        if row.get(f"{_ODF}visibility") in ("collapse", "filter"):
            yield name, range(first, reached[name] + 1)


def _in_xls(data: bytes) -> Hidden:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    for sheet in book.sheets():
        for place, row in sheet.rowinfo_map.items():
            if row.hidden:
                yield sheet.name, range(place + 1, place + 2)


def hidden_rows(data: bytes) -> Mapping[str, list[range]]:
    """By sheet. Rows are numbered from 1."""
    if data.startswith(b"PK"):
        archive = ZipFile(io.BytesIO(data))
        found = _in_ods(archive) if "content.xml" in archive.namelist() else _in_xlsx(archive)
    else:
        found = _in_xls(data)
    by_sheet = defaultdict(list)
    for sheet, rows in found:
        by_sheet[sheet].append(rows)
    return by_sheet
