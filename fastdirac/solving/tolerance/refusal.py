"""The exception with which any part of the search gives up."""


class Obstacle(Exception):
    """Why no steps will meet the tolerance, and the cure. ``by_dt`` goes on with one for callers that take a ``dt``."""

    def __init__(self, cause: str, cure: str, by_dt: str = "") -> None:
        super().__init__(cause, cure, by_dt)
        self.cause, self.cure, self.cure_without_dt = cause, cure + by_dt, cure
