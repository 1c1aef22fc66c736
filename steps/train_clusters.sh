#!/usr/bin/env bash
# The stage train_clusters; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" train-clusters "$@"
