#!/usr/bin/env bash
# The stage train_lm; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" train-lm "$@"
