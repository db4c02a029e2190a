"""One reader for each way of laying a corpus out. `ssa.corpus.reading` chooses among them."""
