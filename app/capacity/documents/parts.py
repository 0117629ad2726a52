from app.runtime.web import outgoing

PARTS = (*outgoing.PARTS,)
