"""The dense min-plus product."""
