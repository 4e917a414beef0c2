"""The built-in model files. The module generated from each is in numeric/generated/."""
