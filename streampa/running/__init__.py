"""The one driver, which takes a source through the engine to the state and the sinks."""
