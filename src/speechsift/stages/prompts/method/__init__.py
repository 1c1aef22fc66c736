"""Recording scripts from a grammar (Brown, McGee, Rabiner and Wilpon, 1991)."""
