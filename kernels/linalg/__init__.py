"""Linear systems and eigenvalues, with one small matrix in each lane."""
