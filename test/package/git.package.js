const { needs } = require('../support/needs');
const { ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');
const { expectCounting, newProject, succeed } = require('./project');

/** The command, seeing a /usr/include that lacks the headers of the optional libraries. */
function withoutHeaders(command) {
  const script = `mount --bind /usr/include "$0" && mount -t tmpfs tmpfs /usr/include && ln -s "$0"/* /usr/include &&
    (cd /usr/include && rm -f elfutils dwarf.h gelf.h libelf.h perfmon) && exec "$@"`;
  return ['unshare', '-m', 'sh', '-c', script, scratch(), ...command];
}

// The prebuilds show that binding.gyp builds with the headers. This installs the last commit, not the work tree.
needs('git', 'mount namespaces').test(
  'an install from git builds and counts, even without the headers of the optional libraries',
  () => {
    const cwd = newProject();
    const install = ['npm', 'install', '--prefer-offline', `git+file://${ROOT}`];
    // Optimising would take most of the time, and is no part of what is tested.
    succeed(withoutHeaders(install), { cwd, env: { CXXFLAGS: '-O0' } });
    expectCounting(cwd);

    const script = `try { require('./node_modules/perf-node/dist/native/libdw').libdwArea('libdw'); }
      catch (error) { console.log(error.code, error.hint); }`;
    expect(succeed(['node', '-e', script], { cwd }).stdout).toMatch(/^ERR_LIBRARY_MISSING .*libdw-dev/);
  },
  900_000,
);
