"""The HTTP API, the dashboard and the supervisor. Private to Skerry."""
