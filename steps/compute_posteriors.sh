#!/usr/bin/env bash
# The stage compute_posteriors; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" compute-posteriors "$@"
