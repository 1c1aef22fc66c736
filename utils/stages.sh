# shellcheck shell=bash disable=SC2154
# Sourced by run.sh after parse_options.sh: the small functions that let it read as a list of stages.

require_numbers() {
  local name
  for name; do
    [[ ${!name} =~ ^(0|[1-9][0-9]*)$ ]] ||
      usage_error "--${name//_/-} takes a whole number, not '${!name}'"
  done
}

# enter_recipe DIR SETTING...: goes to DIR. Paths in these settings still start where they did.
enter_recipe() {
  local name
  [[ ! $1 -ef . ]] || return 0
  for name in "${@:2}"; do
    if [[ -n ${!name} && ${!name} != /* ]]; then printf -v "$name" %s "$PWD/${!name}"; fi
  done
  cd -- "$1" || exit 1
  echo "Working in $PWD" >&2
}

# begin_stage NUMBER TITLE: announces the stage, or fails if it is not among those to run.
begin_stage() {
  ((stage <= $1 && $1 <= stop_stage)) || return 1
  printf '\n%s Stage %d: %s\n' "$(date +%T)" "$1" "$2" >&2
}

# use_receipts DIR: from here on, a step that is up to date is passed over at once, on the strength
# of the receipt that it left in DIR. speechsift/core/receipts.py says when one holds.
use_receipts() {
  local script='import sys, speechsift.core.receipts as r; print(sys.executable, r.__file__, sep="\n")'
  { IFS= read -r SPEECHSIFT_PYTHON && IFS= read -r SPEECHSIFT_REPLAY; } \
    < <("$speechsift_python" -c "$script") || exit 1
  export SPEECHSIFT_PYTHON SPEECHSIFT_REPLAY SPEECHSIFT_RECIPE=$PWD SPEECHSIFT_RECEIPTS=$1
}

# local_step NAME ARGUMENT...: runs local/NAME.py, as steps/speechsift.sh does a command.
local_step() {
  local command=(-m "local.$1" "${@:2}")
  "$SPEECHSIFT_PYTHON" -S "$SPEECHSIFT_REPLAY" "${command[@]}" || "$SPEECHSIFT_PYTHON" "${command[@]}"
}

# meanwhile STEP ARGUMENT...: runs a step beside those that follow, up to the next `catch_up`, so
# that one works while the other starts up or merges. Its lines are held until then.
meanwhile() {
  catch_up
  if ((nj == 1)); then
    "$@"
    return
  fi
  held=$(mktemp -d)
  trap 'kill "$held_step" 2>/dev/null || true; rm -r "$held"' EXIT
  "$@" >"$held/out" 2>"$held/err" &
  held_step=$!
}

catch_up() {
  [[ $held_step ]] || return 0
  local status=0
  wait "$held_step" || status=$?
  trap - EXIT
  cat "$held/err" >&2
  cat "$held/out"
  rm -r "$held"
  held_step=
  return "$status"
}
held_step=

# has_extra NAME: installs the extra into .venv, or fails where the environment is the user's own.
has_extra() {
  [[ ${found_extra:-} != "$1" ]] || return 0
  utils/setup.sh --precompile false "$1" && found_extra=$1 && return
  (($? == 3)) || exit 1
  echo "This stage is skipped." >&2
  return 1
}

# states_of DIR: how many tied states the map in DIR has.
states_of() {
  "$SPEECHSIFT_PYTHON" -S -c 'import json, sys; print(json.load(sys.stdin)["after"]["states"])' \
    <"$1/summary.json"
}
