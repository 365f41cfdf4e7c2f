#!/bin/busybox sh
# Process 1 of the guest. Its arguments are the test files.
export PATH=/usr/bin HOME=/root PERF_NODE_TEST_PMU=emulated NO_COLOR=1
/bin/busybox --install -s /usr/bin
mkdir -p /dev /etc /proc /root /sys /tmp
chmod 1777 /tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mount -t tracefs tracefs /sys/kernel/tracing
cd /perf-node || poweroff -f

for file in "$@"; do
  # Each file starts from the defaults of an upstream kernel. Debian's own paranoid level is 3.
  sysctl -q -w kernel.perf_event_paranoid=2 kernel.perf_user_access=0
  echo "# $file"
  # Through a pipe, so that tests meet no terminal.
  { node --test-reporter=spec "$file" </dev/null 2>&1; echo "# $file ended with status $?"; } | cat
done
# Setting a terminal's modes waits for its output to drain.
stty sane
poweroff -f
