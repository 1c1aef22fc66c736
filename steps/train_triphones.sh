#!/usr/bin/env bash
# The stage train_triphones; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" train-triphones "$@"
