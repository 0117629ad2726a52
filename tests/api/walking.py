"""Calls of described operations that reach things which the demo holds."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

from app.core.market_time import DAY
from app.demo import cast
from app.demo.scenes import Persona
from tests.bad_input import known_values
from tests.support.demo import DEMO_NOW
from tests.test_strangers import identifiers, path_for


class Call(NamedTuple):
    user: object
    path: str
    arguments: dict

    def send(self, method="GET", **query):
        api = self.user.api
        return api.http.open(self.path, method=method, query_string=query, headers=api.headers)


class Walk:
    def __init__(self, demo):
        self.demo, self.description = demo, demo.api.get("/openapi.json")
        self.trader = demo.user(cast.OWN.email)
        credential = self.trader.api.get("/company/credentials")["items"]
        (robot,) = (each["client_id"] for each in credential if each["name"] == "Robot")
        self.trader.api.put(f"/exchange/programs/{robot}", {"person_id": str(self.trader.id)})
        self.owned = identifiers(self.trader)
        self._users = [
            self.trader,
            demo.user(self.owned["provider_email"]),
            *(demo.user(persona.email) for persona in demo.runtime.parts(Persona)),
        ]

    def operations(self):
        for path, methods in self.description["paths"].items():
            for method, operation in methods.items():
                yield method.upper(), path, operation

    def callers(self, operation):
        roles = set(operation["x-roles"])
        return [user for user in self._users if roles & user.actor.roles] if roles else [self.demo]

    @cached_property
    def known(self):
        return known_values.by_name(self.description, lambda each: self.callers(each)[0].api)

    def calls(self, path, operation):
        """Ways to call it, likeliest first. Not all of them find something."""
        users = self.callers(operation)[:3]
        names = known_values.ARGUMENT.findall(path)
        if set(names) <= {name.rpartition("/")[2] for name in self.owned}:
            own = path_for(known_values.ARGUMENT.sub(r"<\1>", path), self.owned)
            given = dict(zip(path.split("/"), own.split("/"), strict=True))
            yield from (Call(u, own, {n: given[f"{{{n}}}"] for n in names}) for u in users)
        if names == [
            "delivery_day",
            "portfolio_id",
        ]:  # once more, for the days whose books are open
            portfolios = self.trader.api.get("/exchange/membership")["portfolios"]
            for days, portfolio in product((1, 2), portfolios):
                own = {
                    "delivery_day": DEMO_NOW.date() + days * DAY,
                    "portfolio_id": portfolio["id"],
                }
                yield Call(self.trader, path.format_map(own), own)
        for user in users if names else ():
            for arguments in known_values.path_arguments(user.api, path, self.known):
                yield Call(user, path.format(**arguments), arguments)
