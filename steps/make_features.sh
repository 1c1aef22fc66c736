#!/usr/bin/env bash
# The stage make_features; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" make-features "$@"
