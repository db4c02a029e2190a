"""From text as people write it to the words that were said."""
