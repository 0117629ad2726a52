def test_the_offices_copy_clears_again(portal, held, verify):
    done = verify(held.proof(portal.office), held.answers["alpha"])

    assert done.exit_code == 0, done.output
    assert "the bids give the same result, bid for bid" in done.output
    assert "not checked" not in done.output
