"""The `biofilm` command."""
