"""Invented statements in each format. A line is (day, amount, text) or (day, amount, text, "R")."""

from decimal import Decimal

ACCOUNT = "MK07250120000058984"


def _closing(opening, lines):
    return Decimal(opening) + sum(Decimal(line[1]) for line in lines)


def _period(lines, given):
    days = [line[0] for line in lines] or ["2027-01-11"]
    return given or (min(days), max(days))


def mt940(*lines, opening="1000.00", closing=None, account=ACCOUNT, currency="EUR", period=None):
    def marked(amount, reversal=False):
        amount = Decimal(amount)
        mark = ("RD" if amount > 0 else "RC") if reversal else ("C" if amount >= 0 else "D")
        return mark, f"{abs(amount):.2f}".replace(".", ",")

    def balance(amount, day):
        mark, digits = marked(amount)
        return f"{mark}{day[2:].replace('-', '')}{currency}{digits}"

    first, last = _period(lines, period)

    rows = [":20:STATEMENT", f":25:{account}", ":28C:1/1", f":60F:{balance(opening, first)}"]
    for day, amount, text, *reversal in lines:
        stamp = day[2:].replace("-", "")
        rows += [
            f":61:{stamp}{stamp[2:]}{''.join(marked(amount, reversal))}NTRFNONREF",
            f":86:{text}",
        ]
    rows += [f":62F:{balance(closing or _closing(opening, lines), last)}", "-"]
    return "\r\n".join(rows) + "\r\n"


def _amount(amount):
    mark = "CRDT" if Decimal(amount) >= 0 else "DBIT"
    return f'<Amt Ccy="EUR">{abs(Decimal(amount))}</Amt><CdtDbtInd>{mark}</CdtDbtInd>'


def camt(*lines, opening="1000.00", closing=None, period=None):
    """A line's text may be a list of (amount, text): a batch."""

    def balance(code, amount, day):
        kind = f"<Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>"
        return f"<Bal>{kind}{_amount(amount)}<Dt><Dt>{day}</Dt></Dt></Bal>\n"

    def entry(day, amount, text, reversal=None):
        details = "".join(
            f"<TxDtls>{_amount(part)}<RltdPties><Dbtr><Pty><Nm>Бета ДООЕЛ</Nm></Pty></Dbtr>"
            f"</RltdPties><RmtInf><Ustrd>{words}</Ustrd></RmtInf></TxDtls>"
            for part, words in (text if isinstance(text, list) else [(amount, text)])
        )
        return (
            f"<Ntry>{_amount(amount)}<RvslInd>{'true' if reversal else 'false'}</RvslInd>"
            f"<Sts><Cd>BOOK</Cd></Sts><BookgDt><Dt>{day}</Dt></BookgDt><BkTxCd/>"
            f"<NtryDtls>{details}</NtryDtls></Ntry>\n"
        )

    first, last = _period(lines, period)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>\n'
        f"<GrpHdr><MsgId>1</MsgId><CreDtTm>{last}T22:00:00</CreDtTm></GrpHdr>\n"
        f"<Stmt><Id>1</Id><Acct><Id><IBAN>{ACCOUNT}</IBAN></Id></Acct>\n"
        + balance("OPBD", opening, first)
        + balance("CLBD", closing or _closing(opening, lines), last)
        + "".join(entry(*line) for line in lines)
        + "</Stmt></BkToCstmrStmt></Document>\n"
    )


def table(*lines):
    rows = (f"{day},{amount},EUR,{text}\n" for day, amount, text in lines)
    return "date,amount,currency,reference\n" + "".join(rows)


def charged(day, debited, ordered, charge, text):
    """A camt.053 with one pay-out, on which the bank states a charge."""
    stated = f'<Chrgs><Rcrd><Amt Ccy="EUR">{charge}</Amt></Rcrd></Chrgs><RltdPties>'
    return camt((day, f"-{debited}", [(f"-{ordered}", text)])).replace("<RltdPties>", stated)
