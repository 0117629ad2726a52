from app.runtime.access import AUCTION_OFFICE, Right, Role

ENGINEER = Right.of(Role.GRID_ENGINEER)
READ = ENGINEER | AUCTION_OFFICE  # a grid model is confidential
