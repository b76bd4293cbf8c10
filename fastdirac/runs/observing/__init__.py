"""The observers that the time loop reports to, except the store."""
