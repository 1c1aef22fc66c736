#!/usr/bin/env bash
# Runs jobs on this machine, as Kaldi's run.pl does.
# Usage: run_local.sh [options] [JOB=1:N] LOG COMMAND...
# JOB is replaced in LOG and COMMAND. Options meant for a scheduler are ignored.
set -uo pipefail
# shellcheck source=utils/job_arguments.sh
. "$(dirname "${BASH_SOURCE[0]}")/job_arguments.sh"

# end_trees PID...: ends each, and all that it started. It is paused first, to start no more.
end_trees() {
  local pid
  for pid; do
    kill -STOP "$pid" || continue
    # shellcheck disable=SC2046
    end_trees $(pgrep -P "$pid")
    kill "$pid" && kill -CONT "$pid"
  done
}

trap 'end_trees $(jobs -pr) 2>/dev/null; exit 1' INT TERM HUP
status_dir=$(mktemp -d)
trap 'rm -rf "$status_dir"' EXIT
limit=${max_jobs_run:-$(getconf _NPROCESSORS_ONLN)}

for ((job = first_job; job <= last_job; job++)); do
  while (($(jobs -pr | wc -l) >= limit)); do wait -n; done
  { run_job "$job" && touch "$status_dir/$job"; } &
done
wait
report_failures "$status_dir"
