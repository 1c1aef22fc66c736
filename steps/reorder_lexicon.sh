#!/usr/bin/env bash
# The stage reorder_lexicon; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" reorder-lexicon "$@"
