"""The one way in which a start is refused."""


class StartError(Exception):
    """Its message is one line that tells the operator the cause and what to do."""
