# shellcheck shell=bash disable=SC2034
# Sourced by the launchers: reads "[options] [JOB=1:N] LOG COMMAND..." and runs one job of it.

job_name='' first_job=1 last_job=1 max_jobs_run=''
# The scheduler's options, as pairs. A flag has no value.
option_names=() option_values=()

launcher_usage() {
  echo "${0##*/}: $1" >&2
  echo "Usage: ${0##*/} [options] [JOB=1:N] LOG COMMAND..." >&2
  exit 2
}

# takes_value OPTION NEXT: whether the next word belongs to the option. The names are sbatch's.
takes_value() {
  case ${1//_/-} in
    --nice) [[ $2 =~ ^-?[0-9]+$ ]] ;;
    --exclusive) [[ $2 =~ ^(user|mcs|topo)$ ]] ;;
    --no-kill) [[ $2 == off ]] ;;
    --propagate) [[ $2 =~ ^[A-Z,]+$ ]] ;;
    --get-user-env) [[ $2 =~ ^[0-9]+[SL]?$ ]] ;;
    --contiguous | --hold | --ignore-pbs | --no-requeue | --overcommit | --oversubscribe | \
      --parsable | --quiet | --reboot | --requeue | --spread-job | --test-only | \
      --use-min-nodes | --verbose | --wait | -[HkOQsvW]) false ;;
    # To sbatch, -pcpu is whole. To Grid Engine, -wd is the name of an option.
    -[!-]?*) [[ $1 == -tc || -z ${joins_short_options:-} && $2 != JOB=[0-9]* ]] ;;
    *) [[ $2 != -[-A-Za-z]* && $2 != JOB=[0-9]* ]] ;;
  esac
}

add_option() {
  local name=$1
  if [[ $name == --* ]]; then name=${name//_/-}; fi
  if [[ -z $2 && $name =~ ^(--max-jobs-run|-tc|--mem|--num-threads|--gpu|--config)$ ]]; then
    launcher_usage "$name needs a value"
  fi
  case $name in
    --max-jobs-run | -tc) max_jobs_run=$2 ;;
    *) option_names+=("$name") option_values+=("$2") ;;
  esac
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
  case $1 in
    -V) ;;
    --*=*) add_option "${1%%=*}" "${1#*=}" ;;
    -pe) add_option --num-threads "${3-}" && shift 2 ;;
    -*)
      if takes_value "$1" "${2-}"; then
        add_option "$1" "${2-}" && shift
      else
        add_option "$1" ''
      fi
      ;;
    *) break ;;
  esac
  shift || break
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
