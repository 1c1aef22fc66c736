#!/usr/bin/env bash
# The stage check_overlap; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" check-overlap "$@"
