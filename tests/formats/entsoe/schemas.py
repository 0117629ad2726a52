"""ENTSO-E's own schemas and samples."""

from functools import cache

from lxml import etree

from tests.support.needs import conformance_data

SCHEMAS = {
    "Acknowledgement_MarketDocument": "451-1-acknowledgement_v8_1",
    "Activation_MarketDocument": "451-7-activationdocument_v6_3",
    "AllocationResult_MarketDocument": "451-3-allocation_v7_2",
    "Bid_MarketDocument": "451-3-bidDocument_v7_1",
    "MeritOrderList_MarketDocument": "451-7-moldocument_v7_3",
    "Publication_MarketDocument": "451-3-publication_v7_3",
    "ReserveBid_MarketDocument": "451-7-reservebiddocument_v7_2",
    "Rights_MarketDocument": "451-3-rights_v7_1",
    "Schedule_MarketDocument": "451-2-schedule_v5_2",
}


@cache
def _schema(root):
    path = conformance_data(f"formats/entsoe/xsd/iec62325-{SCHEMAS[root]}.xsd")
    return etree.XMLSchema(etree.parse(path))


def plain(content):
    """The document's root, with names stripped of their namespace."""
    root = etree.fromstring(content)
    for element in root.iter("{*}*"):
        element.tag = etree.QName(element).localname
    return root


def valid(content):
    """The same, once the document has passed its schema."""
    root = etree.fromstring(content)
    _schema(etree.QName(root).localname).assertValid(root)
    return plain(content)


def sample(name):
    return conformance_data(f"formats/entsoe/samples/{name}.xml").read_bytes()
