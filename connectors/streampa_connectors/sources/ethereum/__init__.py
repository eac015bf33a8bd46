"""A node of Ethereum or of a chain like it, followed over JSON-RPC."""
