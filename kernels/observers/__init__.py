"""What watches each step of an orbit: one module for each kind of measure."""
