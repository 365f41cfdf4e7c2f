const { cgroupRoot, listCgroups } = require('../../dist/system/cgroups');
const { listMounts } = require('../../dist/system/mounts');
const { scratch } = require('../support/scratch');

const V2 = 'cgroup2 /sys/fs/cgroup/uni\\040fied cgroup2 rw 0 0';
const V1_CPU = 'cgroup /sys/fs/cgroup/cpu cgroup rw,cpu 0 0';
const V1_PERF = 'cgroup /sys/fs/cgroup/perf cgroup rw,net_cls,perf_event 0 0';
const rootOf = (...rows) => cgroupRoot(listMounts(rows.join('\n')));

test('the root is the hierarchy that has the perf_event controller', () => {
  expect(rootOf(V1_CPU, V2)).toBe('/sys/fs/cgroup/uni fied');
  expect(rootOf(V2, V1_CPU, V1_PERF)).toBe('/sys/fs/cgroup/perf');
  expect(() => rootOf(V1_CPU)).toThrow(expect.objectContaining({ code: 'ERR_NO_CGROUP' }));
});

test('cgroups are listed from the root down', () => {
  const root = scratch({ 'a/b/cgroup.procs': '', 'cgroup.procs': '' });
  expect(listCgroups(root).map(({ name }) => name)).toEqual(['/', '/a', '/a/b']);
});
