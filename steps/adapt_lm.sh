#!/usr/bin/env bash
# The stage adapt_lm; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" adapt-lm "$@"
