"""From specs to stored runs."""
