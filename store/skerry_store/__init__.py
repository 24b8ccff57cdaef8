"""The tables, and each state change as one named transaction. Private to Skerry."""
