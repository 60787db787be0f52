#!/bin/bash
# boot.sh WORK JOB TOOLS: boots a guest that has no network device, runs JOB/run.sh in it, and exits with its status.
# The guest sees JOB at /job, TOOLS at /tools, and the host's files read-only, except for /tmp, /run and /mnt.
set -euo pipefail
W=$1 P=$1/pkg JOB=$2 TOOLS=$3
disk=$(mktemp -p "$W") && trap 'rm -f "$disk"' EXIT && truncate -s 2G "$disk" && mkfs.ext4 -qF "$disk"
share() { echo "-virtfs local,path=$2,mount_tag=$1,security_model=none,multidevs=remap${3:-}"; }
rm -f "$JOB/status"
LD_LIBRARY_PATH=$P/usr/lib/x86_64-linux-gnu QEMU_MODULE_DIR=$P/usr/lib/x86_64-linux-gnu/qemu PATH=$P/usr/bin:$PATH \
  timeout --foreground 1500 qemu-system-x86_64 -L "$P/usr/share/qemu" -L "$P/usr/share/seabios" \
  -accel tcg -cpu Nehalem -m 3G -nodefaults -nic none -display none -serial stdio -no-reboot \
  -kernel "$P"/boot/vmlinuz-* -initrd "$W/initrd.cpio" -append "console=ttyS0 loglevel=1 panic=-1 mitigations=off" \
  -drive "file=$disk,format=raw,if=virtio,cache=unsafe" $(share job "$JOB") $(share tools "$TOOLS" ,readonly=on) \
  $(share host / ,readonly=on) $(share pkg "$P" ,readonly=on) $(share rig "$(cd "$(dirname "$0")" && pwd)" ,readonly=on) </dev/null
exit "$(cat "$JOB/status")"
