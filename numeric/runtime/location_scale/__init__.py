"""The public functions of a Family's module, where log(loss - shift) = theta + sigma Z."""
