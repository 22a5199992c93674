"""From what a laboratory has, in its units and files, to a model in tiles and steps."""
