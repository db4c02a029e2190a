"""The machinery of the vote among recognisers."""
