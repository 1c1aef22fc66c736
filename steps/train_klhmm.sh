#!/usr/bin/env bash
# The stage train_klhmm; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" train-klhmm "$@"
