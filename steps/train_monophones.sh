#!/usr/bin/env bash
# The stage train_monophones; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" train-monophones "$@"
