"""The one way in which a start is refused."""

import click


class StartError(click.ClickException):
    """Its message is one line that tells the operator the cause and what to do."""
