"""Where records come from. `registry` lists the live sources."""
