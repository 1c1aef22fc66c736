#!/usr/bin/env bash
# The stage design_prompts; --help gives its usage.
exec "$(dirname -- "$0")/speechsift.sh" design-prompts "$@"
