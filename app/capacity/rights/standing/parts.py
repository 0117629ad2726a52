from app.capacity.rights import moving
from app.capacity.rights.standing import api, following, leftovers, pages

moving.moved.connect(following.after_moves)

PARTS = (pages.pages, api.api, following.FOLLOW, leftovers.PART)
