"""What commands share: the run and its folder, reading what the keys name, and writing results."""
