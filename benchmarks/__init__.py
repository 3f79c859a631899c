"""Side-by-side timings. `make bench` runs them all, and `make bench BENCH=sweeps` one suite."""
