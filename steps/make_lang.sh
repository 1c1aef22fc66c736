#!/usr/bin/env bash
# The stage make_lang; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" make-lang "$@"
