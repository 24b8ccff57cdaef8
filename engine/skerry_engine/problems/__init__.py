"""The built-in objectives, and a builder for each type of problem."""
