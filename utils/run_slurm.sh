#!/usr/bin/env bash
# Runs jobs as Slurm job arrays, and waits for them. It is called as Kaldi's slurm.pl is.
# Usage: run_slurm.sh [options] [JOB=1:N] LOG COMMAND...
# --mem, --num-threads, --gpu and --max-jobs-run mean what they do in Kaldi. Other options go to
# sbatch, after those in --config FILE (default: conf/slurm.conf).
set -o pipefail
arguments=("$@")
launcher=$(realpath -- "${BASH_SOURCE[0]}")
joins_short_options=true
# shellcheck source=utils/job_arguments.sh
. "${launcher%/*}/job_arguments.sh"

# On a node, this script runs again for one job.
if [[ -n ${RUN_SLURM_STATUS_DIR:-} ]]; then
  slurm_job=$RUN_SLURM_JOB slurm_mark=$RUN_SLURM_STATUS_DIR/$RUN_SLURM_JOB
  unset RUN_SLURM_STATUS_DIR RUN_SLURM_JOB
  # shellcheck source=/dev/null
  if [[ -f path.sh ]]; then . ./path.sh; fi
  run_job "$slurm_job" && touch "$slurm_mark"
  exit
fi

# shellcheck source=utils/slurm_options.sh
. "${launcher%/*}/slurm_options.sh"
command -v "${sbatch[0]}" >/dev/null || launcher_usage "${sbatch[0]} is not on the PATH"

# An array's indexes stay below MaxArraySize, and it may have at most max_array_tasks of them.
settings=$(scontrol show config 2>/dev/null)
index_limit=1001
if [[ $settings =~ MaxArraySize\ *=\ *([0-9]+) ]]; then index_limit=${BASH_REMATCH[1]}; fi
array_size=$((index_limit > 0 ? index_limit : 1))
if [[ $settings =~ max_array_tasks=([1-9][0-9]*) ]] && ((BASH_REMATCH[1] < array_size)); then
  array_size=${BASH_REMATCH[1]}
fi
arrays_at_once=100
if [[ -n $max_jobs_run ]]; then
  arrays_at_once=$((max_jobs_run > array_size ? max_jobs_run / array_size : 1))
fi

# The nodes report back through a folder beside the logs, which they all can reach.
log_dir=$(dirname -- "$(for_job "$log_pattern" "$first_job")")
mkdir -p -- "$log_dir" && status_dir=$(mktemp -d -- "$log_dir/slurm.XXXXXX") || exit 1
status_dir=$(realpath -- "$status_dir")
stop=$status_dir/stop # once this exists, every array is cancelled
trap 'rm -rf -- "$status_dir"' EXIT
{
  echo '#!/usr/bin/env bash'
  # shellcheck disable=SC2016
  printf 'RUN_SLURM_JOB=$(($1 + ${SLURM_ARRAY_TASK_ID:-0})) RUN_SLURM_STATUS_DIR=%q' "$status_dir"
  printf ' %q' exec bash "$launcher" "${arguments[@]}"
} >"$status_dir/job.sh"

# on_array FILE COMMAND...: gives the command the array whose "ID[;CLUSTER]" sbatch wrote to FILE.
on_array() {
  local id cluster
  IFS=';' read -r id cluster <"$1" && "${@:2}" "$id" ${cluster:+"--clusters=$cluster"}
}

all_succeeded() {
  local job
  for ((job = $2; job >= $1; job--)); do [[ -e $status_dir/$job ]] || return 1; done
}

# run_array FIRST LAST: a job's number is its index, plus an offset if it would be too large.
run_array() {
  local offset=$(($2 < index_limit ? 0 : $1)) id_file=$status_dir/$1.id index=0 array=() waiter job
  if ((index_limit > 0)); then
    index=%a array=("--array=$(($1 - offset))-$(($2 - offset))${max_jobs_run:+%$max_jobs_run}")
  fi
  env -u SLURM_ARRAY_TASK_ID "${sbatch[0]}" --wait --parsable \
    --job-name="$(basename -- "$log_pattern" .log)" --output="${status_dir//%/%%}/$1.$index.out" \
    "${sbatch[@]:1}" "${array[@]}" "$status_dir/job.sh" "$offset" >"$id_file" &
  waiter=$!
  # sbatch looks at its job ever more seldom, and would see the end up to half a minute late.
  while kill -0 "$waiter" 2>/dev/null; do
    if [[ -e $stop && -s $id_file ]]; then break; fi
    if all_succeeded "$1" "$2" && [[ -z $(on_array "$id_file" squeue -h --jobs) ]]; then break; fi
    sleep 0.3
  done 2>/dev/null
  local patience=0
  if { kill -KILL "$waiter"; wait "$waiter"; } 2>/dev/null; then patience=30; fi
  [[ -s $id_file ]] || touch "$stop"
  if [[ -e $stop ]]; then
    on_array "$id_file" scancel
    return
  fi
  for ((job = $1; job <= $2; job++)); do
    # A network file system may show a finished job's files late.
    while [[ ! -e $status_dir/$job ]] && ((patience-- > 0)); do sleep 1; done
    # What Slurm itself said, such as a time limit or a lack of memory, belongs in the log.
    if [[ -s $status_dir/$1.$((job - offset)).out ]]; then
      cat -- "$status_dir/$1.$((job - offset)).out" >>"$(for_job "$log_pattern" "$job")"
    fi
  done
}

trap 'touch "$stop"; wait; exit 1' INT TERM HUP
for ((first = first_job; first <= last_job; first += array_size)); do
  while (($(jobs -pr | wc -l) >= arrays_at_once)); do wait -n; done
  [[ ! -e $stop ]] || break
  last=$((first + array_size - 1))
  # A signal to the whole group must leave this one alive, to cancel its array.
  (trap '' INT TERM HUP && run_array "$first" $((last < last_job ? last : last_job))) &
done
wait
if [[ -e $stop ]]; then
  echo "${0##*/}: the jobs were not submitted by: ${sbatch[*]}" >&2
  exit 1
fi
report_failures "$status_dir"
