"""N-gram language models of words and of subwords."""
