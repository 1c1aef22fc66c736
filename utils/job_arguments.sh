# shellcheck shell=bash disable=SC2034
# Sourced by the launchers: reads "[options] [JOB=1:N] LOG COMMAND..." and runs one job of it.

job_name='' first_job=1 last_job=1 max_jobs_run='' mem='' num_threads='' gpu=''
other_options=()

launcher_usage() {
  echo "${0##*/}: $1" >&2
  echo "Usage: ${0##*/} [options] [JOB=1:N] LOG COMMAND..." >&2
  exit 2
}

while (($# > 0)); do
  if [[ $1 =~ ^([A-Za-z_][A-Za-z0-9_]*)=([0-9]+)(:([0-9]+))?$ ]]; then
    job_name=${BASH_REMATCH[1]}
    first_job=$((10#${BASH_REMATCH[2]}))
    last_job=$((10#${BASH_REMATCH[4]:-$first_job}))
    ((first_job >= 1 && first_job <= last_job)) || launcher_usage "bad job range $1"
    shift
    continue
  fi
  case ${1//_/-} in
    -V) shift && continue ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
    -pe) num_threads=${3-} && shift ;;
    --max-jobs-run | -tc) max_jobs_run=${2-} ;;
    --mem) mem=${2-} ;;
    --num-threads) num_threads=${2-} ;;
    --gpu) gpu=${2-} ;;
    -*) other_options+=("$1" "${2-}") ;;
    *) break ;;
  esac
  shift 2 || launcher_usage "$1 needs a value"
done
(($# >= 2)) || launcher_usage "a log file and a command are needed"
[[ $max_jobs_run =~ ^([1-9][0-9]*)?$ ]] || launcher_usage "--max-jobs-run takes a number above 0"

log_pattern=$1
shift
if ((last_job > first_job)) && [[ $log_pattern != *"$job_name"* ]]; then
  launcher_usage "the log's name must hold $job_name, or the jobs would share it"
fi

# Bash parses the command again, so that an escaped \| or \> works. Words with spaces stay whole.
command_pattern=
for word; do
  if [[ -n $word && $word != *[[:space:]]* ]]; then
    command_pattern+="$word "
  elif [[ $word == *\"* ]]; then
    command_pattern+="'$word' "
  else
    command_pattern+="\"$word\" "
  fi
done

# for_job TEXT JOB: prints TEXT with the job's number in place of its name.
for_job() {
  if [[ -n $job_name ]]; then printf '%s' "${1//"$job_name"/$2}"; else printf '%s' "$1"; fi
}

run_job() {
  local log command status=0 started=$SECONDS
  log=$(for_job "$log_pattern" "$1")
  command=$(for_job "$command_pattern" "$1")
  mkdir -p -- "$(dirname -- "$log")" || return
  printf '# %s\n# Started at %s on %s\n' "$command" "$(date)" "$HOSTNAME" >"$log" || return
  bash -c "$command" >>"$log" 2>&1 || status=$?
  echo "# Ended (code $status) at $(date), after $((SECONDS - started)) seconds" >>"$log"
  return "$status"
}

# report_failures DIR: exits 1, showing the first failed job's log, unless DIR has a file per job.
report_failures() {
  local job failed=()
  for ((job = first_job; job <= last_job; job++)); do
    [[ -e $1/$job ]] || failed+=("$job")
  done
  ((${#failed[@]} > 0)) || return 0
  local log
  log=$(for_job "$log_pattern" "${failed[0]}")
  echo "${0##*/}: ${#failed[@]} of $((last_job - first_job + 1)) jobs failed" >&2
  if [[ -f $log ]]; then echo "$log ends:" && tail -n 12 -- "$log"; fi >&2
  exit 1
}
