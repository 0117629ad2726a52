"""A practice market: real people and sign-in, with the demo's counterparties and bank."""
