#!/usr/bin/env bash
# Runs any speechsift command in a recipe's environment. Usage: speechsift.sh COMMAND ARGUMENTS...
speechsift_steps=$(dirname -- "${BASH_SOURCE[0]}")
speechsift_arguments=("$@") # the names are long because path.sh may set any other

# run.sh has been through path.sh, and has receipts: see use_receipts in utils/stages.sh.
# shellcheck disable=SC2153
if [[ ${SPEECHSIFT_RECIPE:-} -ef . ]]; then
  "$SPEECHSIFT_PYTHON" -S "$SPEECHSIFT_REPLAY" -m speechsift "$@" && exit
  exec "$SPEECHSIFT_PYTHON" -m speechsift "$@"
fi

# The recipe is the working dir, as in Kaldi; failing that, the one that this script is in.
for recipe in . "$speechsift_steps/.." "$speechsift_steps/../.."; do
  if [[ -f $recipe/path.sh ]]; then
    pushd -- "$recipe" >/dev/null || exit 1
    # shellcheck source=/dev/null
    . ./path.sh >&2
    popd >/dev/null || exit 1
    break
  fi
done

if [[ -n ${speechsift_python:-} ]]; then
  exec "$speechsift_python" -m speechsift "${speechsift_arguments[@]}"
elif [[ -f $speechsift_steps/python.txt && -x $(<"$speechsift_steps/python.txt") ]]; then
  # -E: another recipe's PYTHONPATH is meant for its own Python.
  exec "$(<"$speechsift_steps/python.txt")" -E -m speechsift "${speechsift_arguments[@]}"
elif command -v speechsift >/dev/null; then
  exec speechsift "${speechsift_arguments[@]}"
fi
echo "${0##*/}: speechsift is not installed. In its own recipe, run ./run.sh --stop-stage 0;" \
  "in another, run 'speechsift install .' again." >&2
exit 1
