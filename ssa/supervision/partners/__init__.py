"""Other recognisers: running a pretrained one, and reading the output of any."""
