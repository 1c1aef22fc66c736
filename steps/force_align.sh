#!/usr/bin/env bash
# The stage force_align; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" force-align "$@"
