"""A participant's sets of bids: typing or uploading, checking, storing and reading them."""
