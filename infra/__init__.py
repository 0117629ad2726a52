"""The AWS stack, and the bundle that its functions run from."""
