"""Speed and memory, measured beside peers. `make bench` runs them all; see docs/speed.md."""
