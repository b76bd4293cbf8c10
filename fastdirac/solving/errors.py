"""The exceptions that end a run, and carry its partial result."""

import math

from fastdirac.solving.solution import Solution


class BlowUpError(ArithmeticError):
    """Raised when the state becomes infinite or NaN during a run.

    Attributes
    ----------
    time : float
        The time at which the state was no longer finite.
    solution : Solution
        The partial result, which ends with the last finite state.
    """

    def __init__(self, time: float, solution: Solution, cure: str = "use a smaller dt or a splitting scheme") -> None:
        super().__init__(time, solution, cure)
        self.time, self.solution = time, solution

    def __str__(self) -> str:
        return (
            f"{self.solution.scheme} blew up at t = {self.time:.12g}, in step {self.solution.steps + 1}; "
            f"{self.args[2]}. This error's .solution ends with the last finite state"
        )


class ResponseError(BlowUpError):
    """The response of a `Nonlinearity` was the cause."""


class ToleranceError(ArithmeticError):
    """Raised when `solve` cannot meet the requested tolerance.

    Attributes
    ----------
    tol : float
        The requested tolerance.
    solution : Solution
        The most accurate trial run.
    error : float
        The estimated error of that run, or infinity if it is unknown.
    """

    def __init__(self, tol: float, obstacle: str, solution: Solution, cure: str = "ask for a larger tol") -> None:
        super().__init__(tol, obstacle, solution, cure)
        self.tol, self.solution = tol, solution
        self.error = math.inf if solution.error is None else solution.error

    def __str__(self) -> str:
        best = self.solution
        if self.error < math.inf:
            reached = f"The best accuracy reached is about {self.error:.1e}, by {best.scheme} in {best.steps} steps"
        else:
            fate = f"blew up after t = {best.t_final:.6g}" if best.status == "blew up" else "has an unknown error"
            reached = f"No accuracy was reached: the best run, by {best.scheme}, {fate}"
        verdict = f"the tolerance {self.tol:g} cannot be met: {self.args[1]}"
        return f"{verdict}. {reached}, and is this error's .solution; {self.args[3]}"
