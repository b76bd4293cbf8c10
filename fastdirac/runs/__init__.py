"""The plain records of a run: its steps and saved times, its problem and its result."""
