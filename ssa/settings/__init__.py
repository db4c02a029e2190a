"""Every setting, with its default and its help. Nothing here imports torch, so help comes at once."""
