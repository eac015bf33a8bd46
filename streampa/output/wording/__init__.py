"""Alerts and incidents in words for people, whichever output carries them."""
