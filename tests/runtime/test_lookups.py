from app.runtime import lookups
from tests.support.databases import on_sqlite


@on_sqlite
def test_a_look_up_is_shared_only_within_the_block_and_by_the_same_reader(portal):
    asked, other = [], portal.company().actor

    @lookups.shared
    def look_up(_tx, key):
        asked.append(key)

    with portal.tx() as tx:
        with lookups.sharing():
            for key in "aab":
                look_up(tx, key)
            with tx.acting_as(other):
                look_up(tx, "b")
        look_up(tx, "a")
    assert asked == ["a", "b", "b", "a"]
