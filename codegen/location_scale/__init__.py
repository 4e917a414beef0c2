"""The derived functions of a Family's module."""
