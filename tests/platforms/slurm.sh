#!/usr/bin/env bash
# Runs the pipeline's tests on a real one-node Slurm, in a network namespace that has only loopback.
#   tests/platforms/slurm.sh
# Needs root and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
if [ "${1:-}" != --inside ]; then
  "$root/env.sh" true
  NEXTFLOW=${NEXTFLOW:-$("$root/tests/platforms/install.sh" nextflow 24.10.0)/nextflow} exec unshare --net --uts bash "$0" --inside
fi

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm resolves no name on a host whose only address is 127.0.0.1
state=$(mktemp -d)
chmod 755 "$state"
export SLURM_CONF=$state/slurm.conf
printf '%s\n' ClusterName=pywa "SlurmctldHost=localhost(127.0.0.1)" SlurmUser=root "AuthInfo=socket=$state/munge" \
  {StateSaveLocation,SlurmdSpoolDir}="$state" "SlurmctldPidFile=$state/control.pid" "SlurmdPidFile=$state/node.pid" \
  ProctrackType=proctrack/linuxproc TaskPlugin=task/none JobAcctGatherType=jobacct_gather/none MpiDefault=none \
  SelectType=select/cons_tres SelectTypeParameters=CR_CPU SlurmdParameters=config_overrides \
  "NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16384" \
  "PartitionName=all Nodes=localhost Default=YES State=UP" >"$SLURM_CONF"

trap 'kill $(jobs -p); wait; rm -rf "$state"' EXIT
mungekey --create --keyfile "$state/key"
munged --foreground --key-file "$state/key" --socket "$state/munge" --pid-file "$state/munge.pid" \
  --seed-file "$state/seed" >"$state/munge.log" 2>&1 &
sleep 1
slurmctld -D >"$state/control.log" 2>&1 &
slurmd -D >"$state/node.log" 2>&1 &
for _ in $(seq 30); do
  [ "$(timeout 3 sinfo --noheader --format %t 2>/dev/null)" != idle ] || break
  sleep 1
done

NEXTFLOW_OPTIONS="-profile slurm" "$root/env.sh" pytest -n 0 "$root"/tests/platforms/test_nextflow*.py \
  -k "what_pywa_run_gives or a_time_out"
jobs_run=$(scontrol show jobs | grep -c JobState=COMPLETED)
echo "Slurm completed $jobs_run jobs"
