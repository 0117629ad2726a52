"""The grid engineer, with the invented regional grid and a first study.

Both are only queued here. The solver takes them up once the demo is being served.
"""

from app.core.i18n import N_
from app.core.market_time import month_start
from app.demo import cast, invented_grid
from app.demo.scenes import Persona, Scene
from app.grid import base_cases, studies
from app.grid.study_input import SUBSYSTEMS, NewStudy
from app.runtime.access import Organisation, Role
from app.runtime.files import Upload
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction

ENGINEER_EMAIL = "grid@mepso.example"


def _hire(tx: Transaction) -> None:
    cast.hire(tx, Organisation.MEPSO, "Vlatko Veljanov", ENGINEER_EMAIL, Role.GRID_ENGINEER)


def _queue_a_study(tx: Transaction) -> None:
    month = f"{month_start(tx.today, 2):%Y-%m}"
    file = Upload(name=f"invented-grid-{month}.uct", content=invented_grid.ucte())
    choices = {
        "title": f"NTC for {month}, on an invented grid",
        "exporting": SUBSYSTEMS[0],
        "importing": SUBSYSTEMS[1],
    }
    with cast.playing(tx, ENGINEER_EMAIL):
        model = base_cases.upload(tx, parse(base_cases.NewModel, {"file": file, "month": month}))
        studies.start(tx, model.id, parse(NewStudy, choices))


PARTS = (
    Scene(begin=_hire, finish=_queue_a_study),
    Persona(N_("Grid engineer"), ENGINEER_EMAIL, N_("Works out the NTC from a network model")),
)
