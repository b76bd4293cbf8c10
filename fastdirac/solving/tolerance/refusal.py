"""The exception with which any part of the search gives up."""


class Obstacle(Exception):
    """Why no steps will meet the tolerance, and the cure."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause, cure)
        self.cause, self.cure = cause, cure
