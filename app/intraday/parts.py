from app.intraday import models as models

PARTS: tuple[object, ...] = ()
