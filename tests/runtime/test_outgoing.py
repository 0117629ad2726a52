import pytest

from app.runtime import outgoing
from app.runtime.access import Organisation, Role
from app.runtime.files import Download

FILE = Download(b"<a>1</a>", "prices.xml", "application/xml")


def send(portal, sender=Organisation.MEPSO, file=FILE):
    with portal.tx() as tx:
        return outgoing.queue(tx, sender, "transparency", "Prices", file)


def test_a_document_reaches_storage_only_after_its_commit(portal):
    with portal.tx() as tx:
        outgoing.queue(tx, Organisation.MEPSO, "transparency", "Undone", FILE)
        tx.rollback()
    document = send(portal)
    with pytest.raises(FileNotFoundError):
        portal.runtime.storage.get(document.key)
    assert "Waiting" in portal.office.pages.get("/office/outgoing")

    portal.move_to("2027-01-11 10:01")

    assert portal.runtime.storage.get(document.key) == FILE.content
    (item,) = portal.office.api.get("/outgoing-documents")["items"]
    assert (item["title"], item["written_at"]) == ("Prices", "2027-01-11T10:00:00+01:00")


def test_a_failed_write_is_shown_and_tried_again(portal, monkeypatch):
    def fail(_key, _content):
        raise OSError

    document = send(portal)
    with monkeypatch.context() as broken:
        broken.setattr(portal.runtime.storage, "put", fail)
        portal.move_to("2027-01-11 10:01")
    assert any("outgoing folder" in title for title in portal.office.tasks())

    portal.move_to("2027-01-11 10:10")

    assert portal.runtime.storage.get(document.key) == FILE.content
    assert not any("outgoing folder" in title for title in portal.office.tasks())


def test_each_body_sees_only_its_own(portal):
    exchange = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    document = send(portal, Organisation.MEMO)
    assert exchange.api.get(f"/outgoing-documents/{document.id}") == FILE.content
    assert portal.office.api.get("/outgoing-documents")["items"] == []
    portal.office.api.get(f"/outgoing-documents/{document.id}", expect=404)
    portal.office.api.get(f"/outgoing-documents/{2**70}", expect=404)


def test_a_second_version_does_not_overwrite_the_first(portal):
    assert send(portal).key < send(portal).key
    with portal.tx() as tx:
        assert outgoing.next_version(tx, Organisation.MEPSO, "transparency", FILE.name) == 3
        assert outgoing.next_version(tx, Organisation.MEMO, "transparency", FILE.name) == 1


def test_a_name_cannot_leave_the_folder(portal):
    with pytest.raises(ValueError, match="plain name"):
        send(portal, file=Download(b"", "../a.xml", "application/xml"))
