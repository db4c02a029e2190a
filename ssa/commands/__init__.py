"""One module for each command. Each has `main(settings, run)`, and `WRITES`: its files in the run folder."""
