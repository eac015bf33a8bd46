"""Bitcoin transactions as edges: from dumps, from messages and from a node."""
