"""Ways to tie the states of triphones. Each gives every possible triphone its states."""
