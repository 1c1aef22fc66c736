#!/usr/bin/env bash
# A one-node Slurm cluster on 127.0.0.1 for the tests, with all its state in DIR. Needs root.
# Usage: slurm.sh start|stop DIR. Clients reach it with SLURM_CONF=DIR/slurm.conf.
set -euo pipefail
dir=$2
export SLURM_CONF=$dir/slurm.conf PATH=$PATH:/usr/sbin

install_packages() {
  command -v slurmctld slurmd sbatch munged | wc -l | grep -qx 4 && return
  apt-get -qq update
  DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
    slurmctld slurmd slurm-client munge >/dev/null
}

start() {
  install_packages
  local host
  host=$(hostname -s)
  mkdir -p "$dir"/{state,spool}
  chmod 755 "$dir"
  mungekey --create --force --keyfile "$dir/munge.key"
  munged --force --key-file "$dir/munge.key" --socket "$dir/munge.socket" \
    --pid-file "$dir/munged.pid" --log-file "$dir/munged.log" --seed-file "$dir/munged.seed"
  cat >"$SLURM_CONF" <<CONF
ClusterName=speechsift
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$dir/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=$host Default=YES State=UP
CONF
  slurmctld
  slurmd -N "$host"
  for _ in {1..30}; do
    if [[ $(sinfo --noheader --format %t) == idle ]]; then return; fi
    sleep 1
  done
  tail "$dir"/*.log >&2
  return 1
}

stop() {
  local daemon
  for daemon in slurmd slurmctld munged; do
    if [[ -s $dir/$daemon.pid ]]; then kill "$(<"$dir/$daemon.pid")" || true; fi
  done
}

case $1 in
  start) start ;;
  stop) stop ;;
  *) echo "Usage: slurm.sh start|stop DIR" >&2 && exit 2 ;;
esac
