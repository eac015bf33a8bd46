"""What the estimator raises. Each message names the place, the cause and the fix."""


class SettingError(ValueError):
    """A setting or an argument is wrong."""


class StateError(RuntimeError):
    """A stored state cannot be read or written."""
