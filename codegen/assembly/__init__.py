"""Putting generated functions and the runtime together as one module."""
