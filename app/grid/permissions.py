from app.runtime.access import AUCTION_OFFICE, Permission, Role

ENGINEER = Permission.of(Role.GRID_ENGINEER)
READ = ENGINEER | AUCTION_OFFICE  # a grid model is confidential
