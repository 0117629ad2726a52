"""`vardar verify`: it needs no database and no network."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from app.core.refusal import Problem, Refusal
from app.formats.signed_json import MAX_BYTES
from app.proofs import verifier
from app.proofs.verifier import Report, Source
from app.replays import replay_of

FAILS = 1
MAX_VALUES = 8_000_000  # more than the portal takes: all bids of a large month of mFRR


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        message = f"The file cannot be read: {error.strerror}."
        raise Refusal(Problem(message, file=str(path))) from None
    if len(content) > MAX_BYTES:
        message = f"The file is larger than {MAX_BYTES // 1024**2} MB."
        raise Refusal(Problem(message, file=str(path)))
    if not content.strip():
        raise Refusal(Problem("The file is empty.", file=str(path)))
    return Source(str(path), content, max_values=MAX_VALUES)


def _as_text(report: Report) -> str:
    lines = [f"Auction {report.auction} ({report.market})"] if report.auction else []
    lines += [f"  signed       {line}" for line in report.signed]
    lines += [f"  checked      {line}" for line in report.checked]
    lines += [f"  not checked  {line}" for line in report.not_checked]
    lines.append("The proof holds." if report.holds else f"The proof FAILS. {report.failure}")
    return "\n".join(lines)


@click.command()
@click.argument("proof", type=Path)
@click.option("--keys", required=True, type=Path, metavar="JWKS", help="/.well-known/jwks.json")
@click.option("--receipt", type=Path, metavar="FILE", help="A receipt, or the answer that held it.")
@click.option("--search", is_flag=True, help="On a day with blocks, also search for the best.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
def verify(proof: Path, keys: Path, receipt: Path | None, search: bool, as_json: bool) -> None:
    """Check an auction's proof. Exit status 0 if all holds, 1 if not, 2 for an unreadable file."""
    report = verifier.verify(
        read_source(proof),
        verifier.read_keys(read_source(keys)),
        replay_of,
        read_source(receipt) if receipt else None,
        search=search,
    )
    click.echo(
        json.dumps({"holds": report.holds} | asdict(report)) if as_json else _as_text(report)
    )
    if not report.holds:
        raise SystemExit(FAILS)
