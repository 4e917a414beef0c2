"""The built-in model files. Each has its module committed in numeric/."""
