#!/usr/bin/env bash
# The stage train_mlp; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" train-mlp "$@"
