"""A portfolio's orders: typing or uploading, checking, storing and reading them."""
