"""Akin beside its peers. Start it with the `run` script in this folder."""
