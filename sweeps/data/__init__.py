"""Tables of numbers from files and from Python: observations, measured inputs and points."""
