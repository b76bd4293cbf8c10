"""Errors that compiled code raises with numbers, and that Python puts into words."""


class ShapeError(ValueError):
    """Arguments: the array's name, the grid's size, and the array's shape."""

    def __str__(self) -> str:
        name, n, *shape = self.args
        wanted = (2, n) if len(shape) == 2 else (n,)
        return f"{name} has shape {tuple(shape)} but the stepper needs {wanted}"


class SampleError(ValueError):
    """Argument: the time at which the potential failed."""

    def __str__(self) -> str:
        return f"the potential failed at t = {self.args[0]:g}; call advance from Python to see the cause"
