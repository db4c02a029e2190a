"""Building the ready models that come with ssa: `make models CORPORA=DIR`."""
