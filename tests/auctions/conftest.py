from tests.proofs.conftest import verify as verify
