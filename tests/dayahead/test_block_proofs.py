"""A day with blocks is verified without a solver, and each way of cheating fails."""

import json
import random
import subprocess
import sys
from functools import partial

import pytest

from app.dayahead.engine import checks
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.engine.coupled import clearing
from app.dayahead.engine.replay import REPLAY
from app.dayahead.orders import order_texts
from app.proofs import keys
from tests.dayahead.blocks import SLOPE, block, cleared, send_blocks
from tests.dayahead.market import AUCTION, PAGE, RESULTS, send, set_terms
from tests.dayahead.test_engine import random_curve
from tests.exchange.exchange import operator
from tests.proofs.test_tampering import Forgery

BLOCKS = (
    block("unit", 55, {1: -10}),
    block("stage", 1, {1: -10}, parent="unit"),
    block("big", 70, {2: 20}, group="g"),
    block("small", 70, {2: 2}, group="g"),
    block("mover", 65, {3: 40}),
    block("in", 60, {3: 2}, loop="cell"),
    block("out", 30, {4: -2}, loop="cell"),
)


@pytest.fixture
def whole(portal, alpha, beta):
    set_terms(portal, max_blocks=8)
    cleared(portal, alpha, beta, *BLOCKS)
    return operator(portal).api.get(f"{AUCTION}/proof")


def forged(proof, accepted, **result):
    """The proof as someone with the key signs it, with the curves balancing these blocks."""
    forgery = Forgery(proof)
    market, bidder = forgery.openings
    bidder["outcome"]["blocks"] = [each["name"] in accepted for each in BLOCKS]
    for period in forgery.result["result"]["periods"][:4]:
        legs = (leg for each in BLOCKS if each["name"] in accepted for leg in each["periods"])
        mw = sum(int(leg["quantity"]) for leg in legs if leg["period"] == period["period"])
        period.update(price=f"{50.1 + mw / 2:.2f}" if mw else None, volume=f"{abs(mw)}.0")
        market["outcome"][str(period["period"])] = f"{-mw}.0"
    forgery.result["result"] |= result
    return forgery


def signed(portal, forgery):
    with portal.tx() as tx:
        return forgery.signed_by(keys.signer(tx))


HONEST = {"unit", "stage", "big", "in", "out"}


def test_a_day_with_blocks_holds_and_says_what_only_a_search_checks(whole, alpha, verify):
    plain, searched = verify(whole), verify(whole, options=["--search"])
    assert (whole["format"], plain.exit_code, searched.exit_code) == ("vardar-proof/2", 0, 0)
    assert "not checked  That the choice of blocks is the best" in plain.output
    assert "no better choice" in searched.output and "is the best" not in searched.output
    answer = alpha.api.get(f"{AUCTION}/portfolios/{alpha.portfolio_id}/orders")
    own = verify(alpha.api.get(f"{AUCTION}/proof"), answer)
    assert own.exit_code == 0 and "accepted blocks keep their parents" in own.output
    answer["blocks"][0]["price"] = "54.00"
    assert "are not the ones that it commits to" in verify(whole, answer).output


def test_verifying_loads_no_solver(whole, verify, tmp_path):
    verify(whole)
    script = (
        "import sys; sys.modules['highspy'] = None\n"
        "from app.cli.verifying import verify\n"
        "verify(sys.argv[1:])"
    )
    files = [str(tmp_path / "proof.json"), "--keys", str(tmp_path / "keys.json")]
    done = subprocess.run([sys.executable, "-c", script, *files], capture_output=True, text=True)
    assert "The proof holds." in done.stdout, done.stderr


def test_whoever_signs_an_invalid_choice_is_found_out(portal, whole, verify):
    assert verify(signed(portal, forged(whole, HONEST))).exit_code == 0
    for accepted, reason in [
        (HONEST | {"mover"}, "“mover” is accepted, and loses"),
        (HONEST - {"stage"}, "“unit” is accepted, and loses"),
        (HONEST - {"unit"}, "without its parent"),
        (HONEST | {"small"}, "another of its group"),
        (HONEST - {"out"}, "Only a part of the loop"),
    ]:
        done = verify(signed(portal, forged(whole, accepted)))
        assert (done.exit_code, reason in done.output) == (1, True), done.output


def test_whoever_signs_wrong_prices_or_quantities_is_found_out(portal, whole, verify):
    for change, reason in [
        ({"price": "61.10"}, "does not fit the signed price"),
        ({"volume": "21.0"}, "Purchases, sales and volume differ"),
    ]:
        forgery = forged(whole, HONEST)
        forgery.result["result"]["periods"][1].update(change)
        assert reason in verify(signed(portal, forgery)).output
    forgery = forged(whole, HONEST)
    forgery.beta["outcome"]["blocks"][2] = False
    assert "Purchases, sales and volume differ" in verify(signed(portal, forgery)).output
    whole["openings"][1]["bids"]["blocks"][0]["price"] = "1.00"
    assert "does not match its commitment" in verify(whole).output


def test_a_worse_valid_choice_is_found_by_the_search_alone(portal, whole, verify):
    def searched(**result):
        proof = signed(portal, forged(whole, HONEST - {"big"}, **result))
        assert verify(proof).exit_code == 0
        return verify(proof, options=["--search"]).output

    assert "give another result" in searched()
    # 20 MW worth 70, bought along a slope from 50.10 to 60.10.
    assert "gives 298.00 EUR more" in searched(optimal=False, gap="297.99")
    assert "The proof holds." in searched(optimal=False, gap="298.00")


def test_a_result_that_is_not_proven_best_says_so(portal, alpha, beta, verify, monkeypatch):
    monkeypatch.setattr(clearing, "clear", partial(clearing.clear, max_work=0))
    set_terms(portal, max_blocks=8)
    got = cleared(portal, alpha, beta, *BLOCKS)
    result = portal.api.get(f"{AUCTION}/result")
    assert result["optimal"] is False and float(result["gap"]) > 0
    assert "Not proven best" in portal.pages.get(PAGE)
    assert "within its limit" in got["mover"]["explanation"]
    done = verify(operator(portal).api.get(f"{AUCTION}/proof"))
    assert done.exit_code == 0 and f"could add up to {result['gap']} EUR" in done.output


def test_a_listed_day_on_which_no_block_stands_keeps_the_first_format(portal, alpha):
    set_terms(portal, max_blocks=8)
    send(alpha, {1: SLOPE}, blocks=BLOCKS[:1])
    send_blocks(alpha)
    portal.move_to(RESULTS)
    proof = alpha.api.get(f"{AUCTION}/proof")
    assert proof["format"] == "vardar-proof/1" and "block" not in json.dumps(proof["openings"])


TERMS = {"intervals": 4, "minutes": 60, "min_price": "-1", "max_price": "1"}
TERMS |= {"max_points": 256, "max_blocks": 8}


def test_an_interval_cannot_be_signed_away_as_one_without_a_price():
    sets = [{"1": "0.50:5.0 0.50:0.0"}, {"1": "0.20:0.0 0.20:-5.0"}]
    result = {"periods": [{"period": n, "price": None, "volume": "0.0"} for n in range(1, 5)]}
    faults = checks.faults_of_day(TERMS, result, sets, [{"1": "0.0"}] * 2)
    assert list(faults) == ["Interval 1 has no price, although curves meet."]


@pytest.mark.parametrize("seed", range(4))
def test_no_honest_day_with_blocks_is_called_false(seed):
    dice, accepted = random.Random(seed), 0

    def some_set():
        curves = {n: random_curve(dice, 12, 40) for n in range(1, 5) if dice.random() < 0.7}

        def order(name, sign, **ties):
            legs = {n: sign * dice.randint(1, 20) for n in dice.sample(range(1, 5), 2)}
            return BlockOrder(name, dice.randint(-12, 12), legs, **ties)

        blocks = [
            *(order("a", dice.choice([1, -1]), group="g"), order("b", -1, parent="a")),
            *(order("in", 1, loop="x", group="g"), order("out", -1, loop="x")),
        ]
        texts = order_texts.written({n: [c[0], *c] for n, c in curves.items()})
        return order_texts.whole_set(texts, blocks)

    for _day in range(15):
        sets = [some_set() for _ in range(dice.randint(1, 3))]
        again = REPLAY.clear(TERMS, sets)
        assert list(checks.faults_of_day(TERMS, again.result, sets, again.outcomes)) == []
        assert REPLAY.searched.shortfall(TERMS, sets, again.outcomes) == 0
        accepted += sum(sum(outcome["blocks"]) for outcome in again.outcomes)
    assert accepted
