"""What every layer may use and that knows no physics: checks on input, the machine's limits, signals."""
