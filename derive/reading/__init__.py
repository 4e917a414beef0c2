"""The classes in which a model is stated, the loader of model files, and the checks of a model."""
