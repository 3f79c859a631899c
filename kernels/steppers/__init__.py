"""Takes orbits through time: maps, Runge-Kutta and Rosenbrock, with step control and tangents."""
