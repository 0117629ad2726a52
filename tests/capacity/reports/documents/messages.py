"""Documents as a trader's system writes them, made without the portal's own writers."""

from dataclasses import dataclass

from app.demo.cast import invented_eic
from tests.formats.entsoe.schemas import plain

MK, RS, MEPSO = "10YMK-MEPSO----8", "10YCS-SERBIATSOV", "10XMK-MEPSO----M"
MARCH = "2027-02-28T23:00Z", "2027-03-31T22:00Z"
ALPHA = invented_eic("Alpha")


def interval(span):
    return f"<start>{span[0]}</start><end>{span[1]}</end>"


def bid_series(name, auction, *points, span=MARCH, resolution="P1M", areas=(MK, RS), block="A02"):
    written = "".join(
        f"<Point><position>{n}</position><quantity>{mw}</quantity>"
        f"<price.amount>{price}</price.amount></Point>"
        for n, (mw, price) in enumerate(points, 1)
    )
    return f"""<Bid_TimeSeries><mRID>{name}</mRID>
      <auction.mRID>{auction.rpartition("/")[2]}</auction.mRID><businessType>A42</businessType>
      <in_Domain.mRID codingScheme="A01">{areas[1]}</in_Domain.mRID>
      <out_Domain.mRID codingScheme="A01">{areas[0]}</out_Domain.mRID>
      <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
      <currency_Unit.name>EUR</currency_Unit.name>
      <price_Measurement_Unit.name>MWH</price_Measurement_Unit.name>
      <divisible>A01</divisible><blockBid>{block}</blockBid>
      <Period><timeInterval>{interval(span)}</timeInterval>
      <resolution>{resolution}</resolution>{written}</Period></Bid_TimeSeries>"""


def bid_document(*series, version=1, name="BIDS-1", sender=ALPHA, receiver=MEPSO, span=MARCH):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <Bid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:biddocument:7:1">
    <mRID>{name}</mRID><revisionNumber>{version}</revisionNumber><type>A24</type>
    <sender_MarketParticipant.mRID codingScheme="A01">{sender}</sender_MarketParticipant.mRID>
    <sender_MarketParticipant.marketRole.type>A29</sender_MarketParticipant.marketRole.type>
    <receiver_MarketParticipant.mRID codingScheme="A01">{receiver}</receiver_MarketParticipant.mRID>
    <receiver_MarketParticipant.marketRole.type>A07</receiver_MarketParticipant.marketRole.type>
    <createdDateTime>2027-02-09T08:00:00Z</createdDateTime>
    <period.timeInterval>{interval(span)}</period.timeInterval>
    <domain.mRID codingScheme="A01">{MK}</domain.mRID>
    <subject_MarketParticipant.mRID codingScheme="A01">{sender}</subject_MarketParticipant.mRID>
    <subject_MarketParticipant.marketRole.type>A29</subject_MarketParticipant.marketRole.type>
    {"".join(series)}</Bid_MarketDocument>""".encode()


def ess_series(name, cai, quantities, span, business="A03", areas=(MK, RS), party=ALPHA):
    points = "".join(
        f'<Interval><Pos v="{n}"/><Qty v="{mw}"/></Interval>' for n, mw in enumerate(quantities, 1)
    )
    return f"""<ScheduleTimeSeries><SendersTimeSeriesIdentification v="{name}"/>
      <SendersTimeSeriesVersion v="1"/><BusinessType v="{business}"/><Product v="8716867000016"/>
      <ObjectAggregation v="A01"/><InArea v="{areas[1]}"/><OutArea v="{areas[0]}"/>
      <InParty v="11XEES-K-------9"/><OutParty v="{party}"/>
      <CapacityContractType v="A03"/><CapacityAgreementIdentification v="{cai}"/>
      <MeasurementUnit v="MAW"/><Period><TimeInterval v="{"/".join(span)}"/>
      <Resolution v="PT15M"/>{points}</Period></ScheduleTimeSeries>"""


def ess_message(span, *series, version=1):
    return f"""\ufeff<?xml version="1.0" encoding="UTF-8"?>
    <!DOCTYPE ScheduleMessage SYSTEM "schedule-xml.dtd">
    <ScheduleMessage DtdVersion="3" DtdRelease="3"><MessageIdentification v="TPS-1"/>
    <MessageVersion v="{version}"/><MessageType v="A01"/><ProcessType v="A01"/>
    <ScheduleClassificationType v="A01"/><SenderIdentification v="{ALPHA}" codingScheme="A01"/>
    <SenderRole v="A08"/><ReceiverIdentification v="{MEPSO}"/><ReceiverRole v="A04"/>
    <MessageDateTime v="2027-01-11T09:00:00Z"/><ScheduleTimeInterval v="{"/".join(span)}"/>
    {"".join(series)}</ScheduleMessage>""".encode()


@dataclass
class Answer:
    status: int
    content: bytes

    @property
    def codes(self):
        return plain(self.content).xpath("Reason/code/text()")

    @property
    def series(self):
        """The codes of each rejected series, after the A20 that all have."""
        rejected = plain(self.content).findall("Rejected_TimeSeries")
        return {one.findtext("mRID"): one.xpath("Reason/code/text()")[1:] for one in rejected}

    @property
    def text(self):
        return " ".join(plain(self.content).xpath(".//text/text()"))


def send(user, content, **headers):
    response = user.api.http.post(
        "/api/v1/entsoe-documents",
        data=content,
        content_type="application/xml",
        headers=user.api.headers | headers,
    )
    assert response.mimetype == "application/xml", response.text
    return Answer(response.status_code, response.data)
