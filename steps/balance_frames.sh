#!/usr/bin/env bash
# The stage balance_frames; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" balance-frames "$@"
