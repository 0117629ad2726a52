from app.core.i18n import N_
from app.grid import api, model_pages, study_pages, study_tables, tasks, working
from app.grid.permissions import ENGINEER
from app.runtime.scheduler import Worker
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    model_pages.pages,
    study_pages.pages,
    api.api,
    Worker(working.work, working.is_wanted),
    TaskSource(ENGINEER, tasks.for_engineer),
    HomePanel(ENGINEER, study_tables.current_table),
    MenuItem(Section.GRID, N_("Grid models"), "grid_models.model_list"),
    MenuItem(Section.GRID, N_("Grid studies"), "grid_studies.study_list"),
)
