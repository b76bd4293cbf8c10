"""Utilities that contain no physics and that every layer may use: input checks, resource limits and signal handling."""
