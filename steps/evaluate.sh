#!/usr/bin/env bash
# The stage evaluate; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" evaluate "$@"
