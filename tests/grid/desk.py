"""A grid engineer's steps, by API."""

from app.grid import working
from app.runtime.access import Organisation, Role
from tests.grid.grids import two_countries
from tests.support.clients import upload

CHOICES = {"title": "March", "exporting": ["RS"], "importing": ["MK"], "load_flow": "dc"}


class Desk:
    def __init__(self, portal):
        self.portal = portal
        self.user = portal.staff(Organisation.MEPSO, Role.GRID_ENGINEER)
        self.api, self.pages = self.user.api, self.user.pages

    def work(self):
        working.work(self.portal.runtime)

    def model(self, content=None, **facts):
        """The path of a model that has been inspected."""
        body = {"file": upload(content or two_countries(), "march.uct"), "month": "2027-03"}
        path = f"/grid/models/{self.api.post('/grid/models', body | facts)['id']}"
        self.work()
        return path

    def start(self, model, **chosen):
        return f"/grid/studies/{self.api.post(f'{model}/studies', CHOICES | chosen)['id']}"

    def study(self, model=None, **chosen):
        path = self.start(model or self.model(), **chosen)
        self.work()
        return path

    def directions(self, study, field="status"):
        return [direction[field] for direction in self.api.get(study)["directions"]]
