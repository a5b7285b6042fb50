"""The experiment of Geraci and Pellegrini. Start it with the `run` script in this folder."""
