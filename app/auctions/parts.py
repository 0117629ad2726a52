from app.auctions import admission, pages

PARTS = (pages.pages, pages.api, admission.WARN)
