"""What the nodes of all chains share: JSON-RPC, and following their blocks."""
