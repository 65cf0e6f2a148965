#!/usr/bin/env bash
# Start a one-node Slurm, run check_profiles.py against it, and stop it. Arguments go to pytest.
#
# It lives in new mount, network, process, IPC and host-name namespaces. So it can neither see nor
# reach a Slurm that the machine already has, and all of it ends when this script does.
set -euo pipefail
cd "$(dirname "$0")/../.."
PATH=$PATH:/usr/sbin:/sbin

if [ "${1:-}" != inside ]; then
    for tool in slurmctld slurmd munged ip unshare; do
        command -v $tool > /dev/null || { echo "$tool is missing: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    [ "$(id -u)" = 0 ] || { echo "the namespaces need root: sudo make test-cluster" >&2; exit 1; }
    exec unshare --mount --net --pid --ipc --uts --fork --kill-child --mount-proc bash tests/cluster/run.sh inside "$@"
fi
[ $$ = 1 ] || { echo "'inside' is for this script's own use" >&2; exit 1; }

unset "${!SLURM_@}" "${!SBATCH_@}"
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # or Slurm's address look-ups find no configured address
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs -o mode=755 tmpfs /etc/slurm # the executor plugin ignores SLURM_CONF
mkdir -p /run/munge /run/slurm/{state,spool}

echo CgroupPlugin=cgroup/v1 > /etc/slurm/cgroup.conf
cat > /etc/slurm/slurm.conf << END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldLogFile=/run/slurm/slurmctld.log
SlurmdLogFile=/run/slurm/slurmd.log
MinJobAge=3600
AuthInfo=cred_expire=5
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=localhost Default=YES State=UP
END

(umask 077 && head -c 1024 /dev/urandom > /run/munge/key)
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format %T 2> /dev/null)" = idle ] && break
    sleep 1
done
[ "$(sinfo --noheader --format %T)" = idle ] || { tail -n 20 /run/slurm/*.log >&2; exit 1; }

PRIVATE_SLURM=1 .venv/bin/pytest tests/cluster/check_profiles.py "${@:2}"
