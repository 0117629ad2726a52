"""The calls to HiGHS. It counts in floats, so callers check what it gives."""

from collections.abc import Mapping, Sequence

import numpy as np
from highspy import Highs, HighsLp, HighsModelStatus, HighsVarType, MatrixFormat

from app.dayahead.engine.book import Array

MAX_BRANCHES = 2_000

Row = tuple[Mapping[int, int], int]  # a factor for some variables, and the most that they add up to


class Undecided(Exception):
    """The solver neither found a solution nor showed that there is none."""


def _highs() -> Highs:
    highs = Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def whole_solution(bounds: Sequence[tuple[int, int]], rows: Sequence[Row]) -> list[int] | None:
    """Any whole numbers within their bounds that satisfy the rows."""
    model = HighsLp()
    model.num_col_, model.num_row_ = len(bounds), len(rows)
    model.col_cost_ = np.zeros(len(bounds))
    model.col_lower_, model.col_upper_ = np.array(bounds, dtype=float).T
    model.row_lower_ = np.full(len(rows), -np.inf)
    model.row_upper_ = np.array([most + 0.5 for _factors, most in rows])  # the sums are whole
    model.integrality_ = [HighsVarType.kInteger] * len(bounds)
    model.a_matrix_.format_ = MatrixFormat.kRowwise
    model.a_matrix_.start_ = np.cumsum([0, *(len(factors) for factors, _most in rows)])
    model.a_matrix_.index_ = [place for factors, _most in rows for place in factors]
    model.a_matrix_.value_ = [factor for factors, _most in rows for factor in factors.values()]
    highs = _highs()
    highs.setOptionValue("mip_max_nodes", MAX_BRANCHES)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.passModel(model)
    highs.run()
    if highs.getModelStatus() == HighsModelStatus.kInfeasible:
        return None
    if highs.getModelStatus() != HighsModelStatus.kOptimal:
        raise Undecided
    return [round(value) for value in highs.getSolution().col_value]


class LinearProgram:
    """Maximises the columns' values. A solve starts from where the one before it ended."""

    def __init__(self, row_bounds: Sequence[tuple[float, float]]) -> None:
        self._highs = _highs()
        self._highs.setOptionValue("presolve", "off")
        lower, upper = np.array(row_bounds).T
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))

    @property
    def width(self) -> int:
        return int(self._highs.getNumCol())

    def add(
        self, values: Array, bounds: tuple[Array, Array], rows: Sequence[Mapping[int, float]]
    ) -> None:
        """Columns, each with its factor in some rows."""
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        places = np.array([place for own in rows for place in own], dtype=np.int32)
        factors = np.array([factor for own in rows for factor in own.values()], dtype=float)
        self._highs.addCols(
            len(values), -values, *bounds, len(places), starts[:-1], places, factors
        )

    def solve(self, lower: Array, upper: Array) -> tuple[Array, Array, int]:
        """With these bounds on the first columns: their values, the rows' prices, and the steps."""
        count = len(lower)
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        self._highs.run()
        solution, steps = self._highs.getSolution(), self._highs.getInfo().simplex_iteration_count
        values = np.clip(np.nan_to_num(solution.col_value[:count]), lower, upper)
        return values, -np.nan_to_num(solution.row_dual, posinf=0, neginf=0), max(steps, 0)
