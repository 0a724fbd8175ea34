#!/usr/bin/env bash
# A coordinator on the batch node and a worker in each task. Before the wall limit the coordinator
# saves a checkpoint and the job is queued again, until the search ends.
#
#   sbatch --ntasks=200 --time=12:00:00 deploy/slurm/billhook.sbatch model.mps.gz [FLAG...]
#
# BILLHOOK is the program, if it is not on the PATH. BILLHOOK_RUN is a folder that all nodes see; it
# gets the token, the address, the checkpoint and result.json.
#
#SBATCH --job-name=billhook
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

declare -r billhook=${BILLHOOK:-billhook} run=${BILLHOOK_RUN:-billhook-$SLURM_JOB_ID}
mkdir -p "$run"
rm -f "$run/address" "$run/result.json"
(umask 077 && head -c 32 /dev/urandom | base64 >"$run/token")

# A job on one node needs no address beyond loopback.
declare host=0.0.0.0
((SLURM_JOB_NUM_NODES > 1)) || host=127.0.0.1
"$billhook" coordinator "$@" --listen "$host:0" --address-file "$run/address" --token-file "$run/token" \
  --checkpoint "$run/checkpoint" --json "$run/result.json" &
declare -ri coordinator=$!

declare again=false
trap 'again=true; kill -TERM "$coordinator"' USR1
# On preemption and on scancel, Slurm itself decides whether the job runs again.
trap 'kill -TERM "$coordinator"' TERM

# With --no-kill here and above, the job outlives the loss of any worker, and of any node but this one.
# Some releases of Slurm do not pass the job's --cpus-per-task on to srun.
declare -r cpus=${SLURM_CPUS_PER_TASK:-1}
srun --no-kill --kill-on-bad-exit=0 --wait=0 --cpus-per-task="$cpus" \
  "$billhook" worker --address-file "$run/address" --token-file "$run/token" --threads "$cpus" --quiet &

# A trapped signal ends `wait` early, so wait again until the coordinator has really gone.
declare -i status=0
while
  wait "$coordinator" && status=0 || status=$?
  kill -0 "$coordinator" 2>/dev/null
do :; done

if $again && grep -q '"status":"interrupted"' "$run/result.json"; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
