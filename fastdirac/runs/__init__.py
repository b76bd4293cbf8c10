"""The plain records of a run: its steps and saved times, what it solves, and what it gave."""
