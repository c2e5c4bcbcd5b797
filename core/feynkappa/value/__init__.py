"""The value of an integral at κ = 1, from its series and by direct integration."""
