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

# has_extra NAME: installs the extra into .venv, or fails where the environment is the user's own.
has_extra() {
  utils/setup.sh "$1" && return
  (($? == 3)) || exit 1
  echo "This stage is skipped." >&2
  return 1
}

# states_of DIR: how many tied states the map in DIR has.
states_of() {
  "$speechsift_python" -c 'import json, sys; print(json.load(sys.stdin)["after"]["states"])' \
    <"$1/summary.json"
}
