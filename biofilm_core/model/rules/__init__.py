"""What happens to cells in a step: a file a rule."""
