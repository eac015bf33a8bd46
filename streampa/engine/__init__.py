"""From edges to steps, and from steps to rows and alerts."""
