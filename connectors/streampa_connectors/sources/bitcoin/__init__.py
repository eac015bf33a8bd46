"""A Bitcoin node, followed over JSON-RPC."""
