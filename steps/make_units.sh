#!/usr/bin/env bash
# The stage make_units; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" make-units "$@"
