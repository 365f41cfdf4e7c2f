name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    # The container below is privileged, so this must stay a machine that is thrown away after the job.
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # A test installs the package through git, which will not fetch from a shallow clone.
          fetch-depth: 0
          persist-credentials: false

      # Ubuntu forbids unprivileged perf events and attaching to a sibling, and spreads mappings too widely for the
      # sanitizers of GCC 12.
      - name: Go back to an upstream kernel's defaults
        run: |
          sudo sysctl -w kernel.perf_event_paranoid=2 kernel.kptr_restrict=0 kernel.yama.ptrace_scope=0
          sudo sysctl -w kernel.core_pattern=core vm.mmap_rnd_bits=28

      # Debian 12 gives the prebuilds their glibc floor, and the tests perf 6.1. The tests mount tracefs and watch the
      # whole machine, whose pids and cgroups they must share. The volumes keep their files off overlayfs.
      - name: Run .ci/run on Debian 12
        run: >
          docker run --rm --privileged --pid=host --cgroupns=host --shm-size=1g --env CI=true
          --volume "$GITHUB_WORKSPACE:/source:ro" --volume /tmp --volume /checkout --workdir /checkout
          node:20-bookworm sh -c 'cp -R /source/. . && exec bash .ci/run'
