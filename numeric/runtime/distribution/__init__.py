"""The public functions of a Distribution's module."""
