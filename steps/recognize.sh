#!/usr/bin/env bash
# The stage recognize; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" recognize "$@"
