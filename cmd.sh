# shellcheck shell=bash disable=SC2034
# Where run.sh sends its parallel jobs. Keep one line; run.sh --cmd overrides it.

cmd=''                         # worker processes on this machine, the quickest for small data
# cmd='run_local.sh'           # this machine, with a log for each job
# cmd='run_slurm.sh --mem 4G'  # Slurm job arrays; conf/slurm.conf has the site's options
# cmd='queue.pl --mem 4G'      # Kaldi's run.pl, queue.pl or slurm.pl, if on the PATH
