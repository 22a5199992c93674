"""From runs to the store, on cores, ranks and sites."""
