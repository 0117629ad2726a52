"""How one installation is set up. `docs/running.md` describes each variable."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from app.core.refusal import Refusal

MIN_SECRET_LENGTH = 32
_LOOPBACK = {"127.0.0.1", "localhost", "::1"}


@dataclass(frozen=True)
class IdentityProvider:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)


@dataclass(frozen=True)
class Config:
    url: str
    data: Path
    database_url: str = field(repr=False)
    secret_key: str = field(repr=False)
    bucket: str | None = None
    mail: str = field(default="folder", repr=False)
    mail_from: str = "Vardar <vardar@localhost>"
    identity_provider: IdentityProvider | None = None
    proxies: int = 0
    rates_url: str | None = None  # the national bank's service
    demo: bool = False
    requests_per_second: int = 20  # of one caller: see `web/rates.py`

    def __post_init__(self) -> None:
        if not self.encrypted and not is_loopback(self.url):
            raise Refusal(
                "VARDAR_URL must begin with https:// unless it is this machine's own address.",
                rule="RS 12.3/encrypted",
            )
        if len(self.secret_key) < MIN_SECRET_LENGTH:
            raise Refusal(f"VARDAR_SECRET_KEY must be {MIN_SECRET_LENGTH} characters or more.")

    @property
    def encrypted(self) -> bool:
        return self.url.startswith("https://")


def is_loopback(url: str) -> bool:
    return urlsplit(url).hostname in _LOOPBACK


def local_secret_key(data: Path) -> str:
    """A key made once and kept beside the data, so that a laptop needs no set-up."""
    path = data / "secret-key"
    if not path.exists():
        data.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
        path.write_text(secrets.token_urlsafe(48))
    return path.read_text().strip()


def _identity_provider(environment: Mapping[str, str]) -> IdentityProvider | None:
    names = ("VARDAR_OIDC_ISSUER", "VARDAR_OIDC_CLIENT_ID", "VARDAR_OIDC_CLIENT_SECRET")
    missing = [name for name in names if not environment.get(name)]
    if len(missing) == len(names):
        return None
    if missing:
        raise Refusal(f"OpenID Connect also needs {' and '.join(missing)}.")
    return IdentityProvider(*(environment[name] for name in names))


def from_environment(environment: Mapping[str, str]) -> Config:
    url = environment.get("VARDAR_URL", "http://127.0.0.1:8000").rstrip("/")
    data = Path(environment.get("VARDAR_DATA", "vardar-data")).resolve()
    proxies = environment.get("VARDAR_PROXIES", "0")
    if not proxies.isdecimal():
        raise Refusal("VARDAR_PROXIES must be the number of proxies in front of Vardar.")
    rate = environment.get("VARDAR_REQUESTS_PER_SECOND", str(Config.requests_per_second))
    if not rate.isdecimal() or not 1 <= int(rate) <= 1_000_000:
        raise Refusal("VARDAR_REQUESTS_PER_SECOND must be a whole number from 1 to 1000000.")
    return Config(
        url=url,
        data=data,
        database_url=environment.get("VARDAR_DATABASE_URL") or f"sqlite:///{data}/vardar.sqlite3",
        secret_key=environment.get("VARDAR_SECRET_KEY")
        or (local_secret_key(data) if is_loopback(url) else ""),
        bucket=environment.get("VARDAR_BUCKET"),
        mail=environment.get("VARDAR_MAIL", Config.mail),
        mail_from=environment.get("VARDAR_MAIL_FROM", Config.mail_from),
        identity_provider=_identity_provider(environment),
        proxies=int(proxies),
        requests_per_second=int(rate),
        rates_url=environment.get("VARDAR_RATES_URL") or None,
    )
