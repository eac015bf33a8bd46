"""The one way to compile a function, which the connectors share."""

from streampa_connectors.base.compiling import brief, compiled, helper, without_allocation

__all__ = ["brief", "compiled", "helper", "without_allocation"]
