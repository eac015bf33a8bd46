"""The one way to compile a function, which the connectors share."""

from streampa_connectors.base.compiling import compiled, helper, without_allocation

__all__ = ["compiled", "helper", "without_allocation"]
