#!/usr/bin/env bash
# The stage split_data; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" split-data "$@"
