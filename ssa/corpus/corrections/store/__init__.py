"""What was done in `ssa studio`: the turns of each recording, with every version that they have had."""
