"""The Feynkappa window."""
