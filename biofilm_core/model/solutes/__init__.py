"""Solutes as the `quantitative` reading and a biocide need them.

The bulk's value holds at a given distance from the film's face, and the film may hinder diffusion.
"""
