"""Works out the sound units of a pool once, for any number of selections."""
