"""Records of any registered layout to edges."""
