"""The run that measures share, a transient and then a measured part, and its Lyapunov exponents."""
