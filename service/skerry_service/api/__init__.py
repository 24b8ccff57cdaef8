"""The HTTP routes. Each parses its request, calls the store and returns the answer."""
