#!/usr/bin/env bash
# The stage check_transcripts; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" check-transcripts "$@"
