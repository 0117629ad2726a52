"""Speed and memory, as ratios within one run. `make bench` runs every module that has a `main`."""
