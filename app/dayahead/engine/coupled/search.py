"""Branch and bound for the valid choice of lots with the most welfare.

A choice is valid if the zones balance at some whole prices at which no family loses. Of two with
equal welfare, the one that accepts the earliest lot in which they differ is better.
"""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import ceil
from typing import NamedTuple

import numpy as np

from app.dayahead.engine.book import Array
from app.dayahead.engine.coupled.blocks import Node, family_of
from app.dayahead.engine.coupled.bounds import Bound, Bounds
from app.dayahead.engine.coupled.branches import Branch, Rules
from app.dayahead.engine.coupled.market import Market, Outcome, joined_ranges
from app.dayahead.engine.coupled.pricing import Budget, Prices, budgets_of
from app.dayahead.engine.coupled.solver import Undecided
from app.dayahead.engine.coupled.zone_curves import Exact

_WHOLE = 1e-6  # a share this near to none or all of a lot is taken for it


@dataclass(frozen=True)
class Choice:
    accepted: tuple[bool, ...]
    outcomes: Mapping[int, Outcome]  # of the intervals that any lot is for
    prices: Prices  # any that are valid
    value: int  # of the accepted lots

    @property
    def rough_welfare(self) -> float:
        return self.value + sum(outcome.rough_worth for outcome in self.outcomes.values())

    def lead_over(self, other: "Choice") -> Exact:
        pairs = zip(self.outcomes.values(), other.outcomes.values(), strict=True)
        differing = (own.worth - its.worth for own, its in pairs if own.blocks != its.blocks)
        return self.value - other.value + sum(differing)


class Found(NamedTuple):
    choice: Choice
    gap: int | None  # the most welfare that a better choice could add; None if it is proven best


class _Search:
    def __init__(self, market: Market) -> None:
        self._market, self._lots, self._rules = market, market.lots, Rules(market.lots)
        self._bounds = Bounds(market, self._rules.rows)
        self._profiles = np.zeros((len(self._lots), len(market.contested)))
        columns = {interval: place for place, interval in enumerate(market.contested)}
        for place, lot in enumerate(self._lots):
            for node, quantity in lot.quantities.items():
                self._profiles[place, columns[node.interval]] += quantity
        self._sizes = abs(self._profiles).sum(axis=1) + 1
        self._judged: dict[bytes, list[int]] = {}
        self._judging_work = 0
        self._unproven = -np.inf  # the most welfare of a choice whose prices stayed undecided
        outcomes = {n: found for n in market.contested if (found := market.outcome(n, {}))}
        prices = joined_ranges(outcomes.values()).middle
        self._keep(Choice((False,) * len(self._lots), outcomes, prices, 0))

    def _keep(self, choice: Choice) -> None:
        self._best, self._welfare = choice, choice.rough_welfare

    @property
    def _floor(self) -> float:
        """The bound below which a branch cannot equal the best choice so far."""
        return self._welfare - self._bounds.doubt

    def _consider(self, choice: Choice) -> None:
        rough = choice.rough_welfare - self._welfare
        lead = rough if abs(rough) > self._bounds.doubt else choice.lead_over(self._best)
        if lead > 0 or (lead == 0 and choice.accepted > self._best.accepted):
            self._keep(choice)

    def _judge(self, accepted: Array) -> list[int]:
        """Keep the choice if it is valid and the best; else give the lots at fault, worst first."""
        places, market = np.flatnonzero(accepted).tolist(), self._market
        taken = market.taken_by(places)
        outcomes = {n: found for n in market.contested if (found := market.outcome(n, taken))}
        self._judging_work += 5000 + 5 * sum(len(self._lots[place].quantities) for place in places)
        if len(outcomes) < len(market.contested):
            unbalanced = [n not in outcomes for n in market.contested]
            involved = [
                n
                for n in places
                if any(q.interval not in outcomes for q in self._lots[n].quantities)
            ]
            return sorted(involved, key=lambda place: -abs(self._profiles[place, unbalanced]).sum())
        ranges, budgets = (
            joined_ranges(outcomes.values()),
            budgets_of(self._lots, accepted.tolist()),
        )
        value = sum(self._lots[place].value for place in places)
        try:
            if (prices := ranges.any_prices(budgets.values())) is not None:
                self._consider(Choice(tuple(accepted.tolist()), outcomes, prices, value))
                return []
        except Undecided:
            welfare = value + sum(outcome.rough_worth for outcome in outcomes.values())
            self._unproven = max(self._unproven, welfare)
        gains = {n: budget.gain(ranges.middle) / self._sizes[n] for n, budget in budgets.items()}
        return sorted((place for place in gains if gains[place] < 0), key=gains.__getitem__)

    def _faulty(self, accepted: Array) -> list[int]:
        if (key := accepted.tobytes()) not in self._judged:
            self._judged[key] = self._judge(accepted)
        return self._judged[key]

    def _repair(self, shares: Array) -> None:
        """Find a good valid choice early: round, then drop the worse half of the faulty, again."""
        wanted = [n for n in np.argsort(-shares, kind="stable").tolist() if shares[n] > 0.5]
        dropped: list[int] = []
        while faulty := self._faulty(self._rules.choice_from(wanted, dropped)):
            dropped += faulty[: ceil(len(faulty) / 2)]

    def _extreme_prices(self, branch: Branch, nodes: Sequence[Node], sign: int) -> Prices:
        """A branch's highest (1) or lowest (-1) prices, given that demand lowers no price."""
        market, prices = self._market, {}
        taken = market.taken_by(np.flatnonzero(branch.accepted).tolist())
        for place in np.flatnonzero(branch.undecided).tolist():
            for node, quantity in self._lots[place].quantities.items():
                if quantity * sign > 0:
                    taken[node] = taken.get(node, 0) + quantity
        for node in nodes:
            if (outcome := market.outcome(node.interval, taken)) is None:
                prices[node] = market.networks[node.interval].limits[sign > 0]
            else:
                prices[node] = (outcome.ranges.highest if sign > 0 else outcome.ranges.lowest)[node]
        return prices

    def _must_lose(self, branch: Branch, place: int) -> bool:
        family = family_of(self._lots, place, branch.possible.tolist())
        legs = [leg for member in family for leg in self._lots[member].quantities.items()]
        lowest = self._extreme_prices(branch, [node for node, mw in legs if mw >= 0], -1)
        highest = self._extreme_prices(branch, [node for node, mw in legs if mw <= 0], 1)
        best: dict[int, int] = {}
        for member in reversed(family):
            lot = self._lots[member]
            own = Budget(lot.quantities, lot.value).best_gain(lowest, highest)
            best[member] = own + sum(max(best.get(child, 0), 0) for child in lot.children)
        return best[place] < 0

    def _ties_at_best(self, branch: Branch, bound: Bound) -> bool:
        """Decide exactly that a branch holds nothing better, where floats cannot tell."""
        if tuple(branch.possible.tolist()) > self._best.accepted:
            return False
        welfare = self._best.value + sum(each.worth for each in self._best.outcomes.values())
        return self._bounds.exactly(bound, *branch) <= welfare

    def _next_decision(self, branch: Branch, bound: Bound) -> tuple[int, bool] | None:
        """A lot to branch on, and what to try first. None if the branch holds nothing better."""
        undecided, choice = branch.undecided, bound.shares > 0.5
        split = np.minimum(bound.shares, 1 - bound.shares) * undecided
        is_whole = split.max() < _WHOLE
        if is_whole:
            choice = self._rules.choice_from(np.flatnonzero(choice).tolist())
        faulty = self._faulty(choice) if is_whole else []
        if bound.welfare <= self._welfare + self._bounds.doubt:
            return None if self._ties_at_best(branch, bound) else (int(undecided.argmax()), True)
        if not is_whole:
            place = int((split * self._sizes).argmax())
            return place, bool(choice[place])
        if bound_to := [place for place in faulty if branch.accepted[place]]:
            if self._must_lose(branch, bound_to[0]):
                return None
            # Only other lots can save it: first the one whose change moves its prices most its way.
            helps = (self._profiles @ self._profiles[bound_to[0]]) * np.where(choice, 1, -1)
            place = int(np.where(undecided, helps, -np.inf).argmax())
            return place, not choice[place]
        if droppable := [place for place in faulty if undecided[place]]:
            return droppable[0], False
        place = int(np.where(undecided, abs(bound.gains), np.inf).argmin())
        return place, not choice[place]

    def _children(self, branch: Branch) -> list[tuple[float, Branch]]:
        """The parts of the branch that could hold a better choice, each with its bound."""
        bound = self._bounds.of(*branch)
        if (margin := bound.welfare - self._floor) < 0:
            return []
        settled = np.flatnonzero(branch.undecided & (abs(bound.gains) > margin)).tolist()
        narrowed = self._rules.decide(branch, [(n, bool(bound.gains[n] > 0)) for n in settled])
        if narrowed is None:
            return []
        if not narrowed.undecided.any():
            self._faulty(narrowed.accepted)
            return []
        if settled and not narrowed.holds(bound.shares > 0.5):
            return [(bound.welfare, narrowed)]
        if (decision := self._next_decision(narrowed, bound)) is None:
            return []
        (place, first), children = decision, []
        for accept in (first, not first):
            loss = abs(bound.gains[place]) if accept != (bound.gains[place] > 0) else 0
            if child := self._rules.decide(narrowed, [(place, accept)]):
                children.append((bound.welfare - loss, child))
        return children

    def _begin(self) -> float:
        """Centre the bounds on the prices that the lots bring about. Gives the first bound."""
        centres = [
            float(p) for each in self._best.outcomes.values() for p in each.equilibrium.middle
        ]
        for _round in range(2):
            self._bounds.centre_on(centres)
            bound = self._bounds.of(*self._rules.all_open)
            centres = bound.prices.tolist()
        self._repair(bound.shares)
        return bound.welfare

    def run(self, most_work: int) -> Found:
        """Follow the waiting branch with the highest bound to its end, while work is left."""
        numbers, market, bounds = count(), self._market, self._bounds
        waiting = [(-self._begin(), next(numbers), self._rules.all_open)]

        def may_go_on() -> bool:
            return market.work + bounds.work + self._judging_work < most_work

        while waiting and -waiting[0][0] >= self._floor and may_go_on():
            negated, _number, branch = heapq.heappop(waiting)
            parts = [(-negated, branch)]
            while parts and may_go_on():
                (above, branch), *others = parts
                for welfare, other in others:
                    heapq.heappush(waiting, (-welfare, next(numbers), other))
                parts = [(min(above, own), part) for own, part in self._children(branch)]
            for welfare, other in parts:
                heapq.heappush(waiting, (-welfare, next(numbers), other))
        highest = max([self._unproven, *(-negated for negated, _number, _branch in waiting[:1])])
        gap = None if highest < self._floor else ceil(highest - self._floor)
        return Found(self._best, gap)


def search(market: Market, most_work: int) -> Found:
    if not market.lots:
        return Found(Choice((), {}, {}, 0), None)
    return _Search(market).run(most_work)
