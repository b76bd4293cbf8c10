"""The engine's warning, and errors that compiled code raises with numbers for Python to put into words."""


class AccuracyWarning(UserWarning):
    """A run's answer is probably wrong. The message says what was seen, and the cure."""


class ShapeError(ValueError):
    """Arguments: the array's name, the shape it needs, and the shape it has."""

    def __str__(self) -> str:
        name, wanted, shape = self.args
        return f"{name} has shape {shape} but the stepper needs {wanted}"


class SampleError(ValueError):
    """Argument: the time at which the potential failed."""

    def __str__(self) -> str:
        return f"the potential failed at t = {self.args[0]:g}; call advance from Python to see the cause"
