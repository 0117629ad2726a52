"""How one installation is set up. `docs/operators/running.md` describes each variable."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from app.core.practice import KEY_PREFIX
from app.core.refusal import Refusal

MIN_SECRET_LENGTH = 32
_KEY_FILE = "secret-key"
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
    static_url: str | None = None  # of a CDN that fetches from our own /static
    demo: bool = False
    requests_per_second: int = 20  # of one caller: see `web/rates.py`
    gate_grace_seconds: int = 30  # after a gate, for storing the bids that arrived before it
    metrics_token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.encrypted and not is_loopback(self.url):
            raise Refusal(
                "VARDAR_URL must begin with https:// unless it is this machine's own address.",
                rule="RS 12.3/encrypted",
            )
        if len(self.secret_key.removeprefix(KEY_PREFIX)) < MIN_SECRET_LENGTH:
            raise Refusal(f"VARDAR_SECRET_KEY must be {MIN_SECRET_LENGTH} characters or more.")
        if self.demo and not is_loopback(self.url):
            raise Refusal("The demo lets anyone sign in as anyone, so it has no public address.")
        if self.demo and self.practice:
            raise Refusal("This folder is a practice market's. Give the demo one of its own.")

    @property
    def practice(self) -> bool:
        """Whether this is a practice market. Its key says so, and thus serves no real one."""
        return self.secret_key.startswith(KEY_PREFIX)

    @property
    def invented(self) -> bool:
        """Whether the market's clock can jump, and its rates and counterparties are invented."""
        return self.demo or self.practice

    @property
    def encrypted(self) -> bool:
        return self.url.startswith("https://")


def is_loopback(url: str) -> bool:
    return urlsplit(url).hostname in _LOOPBACK


def data_folder(environment: Mapping[str, str]) -> Path:
    return Path(environment.get("VARDAR_DATA") or "vardar-data").resolve()


def stored_secret_key(data: Path) -> str | None:
    path = data / _KEY_FILE
    return path.read_text().strip() if path.exists() else None


def _store_key(data: Path, key: str) -> str:
    data.mkdir(parents=True, exist_ok=True)
    (data / _KEY_FILE).touch(mode=0o600)
    (data / _KEY_FILE).write_text(key)
    return key


def replace_local_key(data: Path, key: str) -> None:
    """Store a new key, and keep the earlier one beside it in case another database needs it."""
    if stored_secret_key(data) not in (None, key):
        (data / _KEY_FILE).replace(data / f"{_KEY_FILE}.before-{secrets.token_hex(4)}")
    _store_key(data, key)


def local_secret_key(data: Path, *, practice: bool = False) -> str:
    """A key made once and kept beside the data, so that a laptop needs no set-up."""
    prefix = KEY_PREFIX if practice else ""
    return stored_secret_key(data) or _store_key(data, prefix + secrets.token_urlsafe(48))


def _check_production(environment: Mapping[str, str]) -> None:
    """Refuse, at a public address, the defaults that make a laptop convenient."""
    if demo := [name for name in environment if name.startswith("VARDAR_DEMO")]:
        raise Refusal(f"Unset {demo[0]}: nothing of the demo runs at a public address.")
    if not environment.get("VARDAR_SECRET_KEY"):
        raise Refusal(
            f"Set VARDAR_SECRET_KEY to {MIN_SECRET_LENGTH} or more random characters, "
            "such as `openssl rand -base64 48` prints."
        )
    if not environment.get("VARDAR_MAIL"):
        raise Refusal("Set VARDAR_MAIL. Without it, no mail would leave.")
    if environment["VARDAR_MAIL"] != "folder" and not environment.get("VARDAR_MAIL_FROM"):
        raise Refusal("Set VARDAR_MAIL_FROM to the sender of the portal's mail.")


def _identity_provider(environment: Mapping[str, str]) -> IdentityProvider | None:
    names = ("VARDAR_OIDC_ISSUER", "VARDAR_OIDC_CLIENT_ID", "VARDAR_OIDC_CLIENT_SECRET")
    missing = [name for name in names if not environment.get(name)]
    if len(missing) == len(names):
        return None
    if missing:
        raise Refusal(f"OpenID Connect also needs {' and '.join(missing)}.")
    return IdentityProvider(*(environment[name] for name in names))


def from_environment(environment: Mapping[str, str], *, practice: bool = False) -> Config:
    """Read the variables. With `practice`, a key that has to be made is a practice market's."""
    url = environment.get("VARDAR_URL", "http://127.0.0.1:8000").rstrip("/")
    data = data_folder(environment)
    if url.startswith("https://") and not is_loopback(url):
        _check_production(environment)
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
        or (local_secret_key(data, practice=practice) if is_loopback(url) else ""),
        bucket=environment.get("VARDAR_BUCKET") or None,
        mail=environment.get("VARDAR_MAIL", Config.mail),
        mail_from=environment.get("VARDAR_MAIL_FROM", Config.mail_from),
        identity_provider=_identity_provider(environment),
        proxies=int(proxies),
        requests_per_second=int(rate),
        metrics_token=environment.get("VARDAR_METRICS_TOKEN") or None,
        rates_url=environment.get("VARDAR_RATES_URL") or None,
        static_url=environment.get("VARDAR_STATIC_URL", "").rstrip("/") or None,
    )
