"""The stages of a study, from plan to report. Each is one subcommand of `biofilm`."""
