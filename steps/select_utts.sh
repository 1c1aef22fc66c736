#!/usr/bin/env bash
# The stage select_utts; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" select-utts "$@"
