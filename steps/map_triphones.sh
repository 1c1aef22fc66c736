#!/usr/bin/env bash
# The stage map_triphones; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" map-triphones "$@"
