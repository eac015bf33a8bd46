"""Records of any registered header to edges."""
