"""The stages of a study. Each is one subcommand of `biofilm`."""
