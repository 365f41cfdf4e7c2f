const { copyFileSync, cpSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { compile, scratch } = require('../support/scratch');
const { projectWithPackage, succeed } = require('./project');

const FILES = {
  'hot.js': '(function hot() { for (const start = process.cpuUsage(); process.cpuUsage(start).user < 2e5; ); })()',
  // The root has no shell to run these one after the other.
  'tour.js': `const { execFileSync } = require('node:child_process');
    const bin = require.resolve('perf-node').replace('index.js', 'cli/bin.js');
    const cli = (...args) => execFileSync(process.execPath, [bin, ...args], { encoding: 'utf8' });
    cli('flame', '-o', '/dev/shm/flame.html', '--', process.execPath, 'hot.js');
    cli('record', '-z', '--call-graph', 'auto', '-o', '/dev/shm/perf.data', '--', process.execPath, 'hot.js');
    const windows = [];
    const profiler = require('perf-node/service').startProfiler({ frequency: 999, onProfile: (w) => windows.push(w) });
    profiler.ready.then(async () => {
      require('./hot');
      await profiler.stop();
      console.log(JSON.stringify({
        page: require('node:fs').readFileSync('/dev/shm/flame.html', 'utf8').slice(0, 15),
        report: cli('report', '-i', '/dev/shm/perf.data', '--stdio'),
        pprof: require('node:zlib').gunzipSync(windows[0].pprof).toString('latin1'),
        uid: process.getuid(),
      }));
    });`,
  'copies.js': `require('perf-node').stacks({ pid: process.pid }).then((threads) => {
      const mapped = require('node:fs').readFileSync('/proc/self/maps', 'utf8').match(/[^/]*lib(dw|elf)\\b.*/g);
      const named = threads.some(({ frames }) => frames.some((frame) => /^node::/.test(frame.name)));
      console.log(JSON.stringify({ named, mapped: [...new Set(mapped)].sort() }));
    });`,
};

let cwd;
beforeAll(() => {
  cwd = projectWithPackage(FILES);
});

/** A folder with Node, what Node links to, and the project: less than a distroless image has. */
function slimRoot(node) {
  const root = scratch();
  const libraries = succeed(['ldd', node], {}).stdout.match(/\/\S+/g);
  expect(libraries.filter((path) => !/\/(ld-linux|lib(c|m|dl|pthread|stdc\+\+|gcc_s|atomic)\.so)/.test(path))).toEqual(
    [],
  );
  for (const folder of ['proc', 'sys', 'dev', 'tmp', ...libraries.map(dirname)]) {
    mkdirSync(join(root, folder), { recursive: true });
  }
  for (const library of libraries) copyFileSync(library, join(root, library));
  copyFileSync(node, join(root, 'node'));
  cpSync(cwd, join(root, 'app'), { recursive: true });
  return root;
}

/** Mounts what a container has, with only /dev/shm to write to, and becomes nobody. */
const ENTER = `mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && cd "$0" &&
  mount --rbind /proc proc && mount --rbind /sys sys &&
  mount -t tmpfs -o mode=755 tmpfs dev && touch dev/null && mount --bind /dev/null dev/null && mkdir -m 1777 dev/shm &&
  exec env -i "$(command -v unshare)" --root=. --wd=/app --setgid=65534 --setuid=65534 /node tour.js`;

// Node 20 has no zstd of its own.
for (const { major, path, need } of [NODES[0], NODES.at(-1)]) {
  needs(need, 'root', 'mount namespaces', 'perf_event_paranoid 2').test(
    `Node ${major} profiles in a read-only root that has only glibc and libstdc++, as an ordinary user`,
    () => {
      const { stdout, stderr } = succeed(['unshare', '-m', 'sh', '-c', ENTER, slimRoot(path)], {});
      const { page, report, pprof, uid } = JSON.parse(stdout);
      expect([uid, page.toLowerCase()]).toEqual([65534, '<!doctype html>']);
      expect(stderr).not.toMatch(/libdw|libzstd|no names for/);
      for (const text of [report, pprof]) {
        expect(text).toMatch(/JS:hot/);
        expect(text).toMatch(/node::Start/);
      }
    },
  );
}

needs('gcc').describe('the copy of libdw', () => {
  const CARRIED = ['perf-node-libdw.so.1', 'perf-node-libelf.so.1'];
  const outcome = (env) => JSON.parse(succeed([process.execPath, 'copies.js'], { cwd, env }).stdout);

  /** A release of elfutils from before 0.188, whose functions end the process. */
  function olderCopy(soname, version, functions) {
    const source = functions.map((name) => `void ${name}(void) { __builtin_trap(); }`).join('\n');
    const folder = scratch({ 'old.c': source, versions: `${version} { global: *; };` });
    const flags = ['-shared', '-fPIC', `-Wl,-soname,${soname},--version-script=${folder}/versions`];
    writeFileSync(join(folder, soname), readFileSync(compile(join(folder, 'old.c'), flags)));
    return join(folder, soname);
  }
  const olderLibdw = () => olderCopy('libdw.so.1', 'ELFUTILS_0.122', ['dwfl_begin', 'dwfl_end', 'dwarf_end']);
  const olderLibelf = () => olderCopy('libelf.so.1', 'ELFUTILS_1.0', ['elf_version', 'elf_begin', 'gelf_getehdr']);

  test("is the system's where that is as new", () => {
    expect(outcome({})).toEqual({
      named: true,
      mapped: [expect.stringMatching(/^libdw/), expect.stringMatching(/^libelf/)],
    });
  });

  test("is the package's where the system's is older", () => {
    expect(outcome({ LD_LIBRARY_PATH: dirname(olderLibdw()) })).toEqual({ named: true, mapped: CARRIED });
  });

  test('shares nothing with those that the program has loaded', () => {
    const LD_PRELOAD = `${olderLibdw()} ${olderLibelf()}`;
    expect(outcome({ LD_PRELOAD })).toEqual({ named: true, mapped: ['libdw.so.1', 'libelf.so.1', ...CARRIED] });
  });
});
