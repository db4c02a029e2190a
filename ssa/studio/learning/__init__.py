"""What the studio does in the background: finding turns, drafting, adapting and training."""
