// The folder and the shell of someone who follows a page.
const { once } = require('node:events');
const {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} = require('node:fs');
const { basename, dirname, join } = require('node:path');
const { transformSync } = require('esbuild');
const { asNobody, CLI, cliCommand, ROOT, run, start } = require('../support/run');
const { scratch } = require('../support/scratch');

/** The pid of the examples. */
const PID = /(?<![\w.-])1234\b/g;
const START_SERVER = 'node -r perf-node/register server.js & export SERVER_PID=$(pgrep -f server.js)';
/** A first line such as `// parse.bench.js` saves a block for those that follow. */
const FILE_NAME = /^\/\/ ([\w.-]+\.[cm]?js)\n/;
const TIME_LIMIT_MS = 110_000;

const home = scratch();
const project = join(home, 'project');

const sysctl = (name) => (existsSync(`/proc/sys/${name}`) ? Number(readFileSync(`/proc/sys/${name}`, 'utf8')) : 0);

/** Root reads as the user nobody, where that user may run the checkout and observe their own processes. */
const READS_AS_NOBODY =
  process.getuid() === 0 &&
  sysctl('kernel/perf_event_paranoid') <= 2 &&
  sysctl('kernel/yama/ptrace_scope') === 0 &&
  run(asNobody(cliCommand(['--version']))).status === 0;

/** Runs a script as the folder's owner, then ends what it left behind. Throws unless every command succeeds. */
async function shell(script, cwd) {
  rmSync(join(cwd, 'server.pid'), { force: true });
  const PATH = [join(home, 'bin'), join(__dirname, 'stand-ins'), dirname(process.execPath), process.env.PATH].join(':');
  const env = { PATH, REAL_PATH: process.env.PATH, CHECKOUT: ROOT, HOME: cwd, TMPDIR: cwd, PERF_CONFIG: undefined };
  const options = { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'], timeout: TIME_LIMIT_MS };
  const bash = ['bash', '-exo', 'pipefail', '-c', script];
  const child = start(statSync(cwd).uid === process.getuid() ? bash : asNobody(bash), options);
  await once(child, 'exit');
  try {
    process.kill(-child.pid);
  } catch {
    // Nothing was left.
  }
  const { status, signal, stdout, stderr } = await child.done;
  if (status !== 0) throw new Error(`ended with ${status ?? signal}:\n${stderr.slice(-2000)}\n${stdout.slice(-500)}`);
}

/** Installs the package, beside all that the checkout has, where each page's folder finds it. */
function install() {
  for (const folder of ['bin', 'node_modules']) mkdirSync(join(home, folder));
  symlinkSync(CLI, join(home, 'bin', 'perf-node'));
  symlinkSync(ROOT, join(home, 'node_modules', 'perf-node'));
  for (const name of readdirSync(join(ROOT, 'node_modules'))) {
    symlinkSync(join(ROOT, 'node_modules', name), join(home, 'node_modules', name));
  }
}

let prepared;

async function folderFor(page, { asRoot = false } = {}) {
  if (!prepared) {
    cpSync(join(__dirname, 'project'), project, { recursive: true });
    prepared = shell('. ./prepare.sh', project);
  }
  await prepared;
  const name = basename(page, '.md');
  const folder = join(home, `${asRoot ? 'root' : 'page'}-${page.replace(/\W/g, '-')}`);
  cpSync(project, folder, { recursive: true });
  if (READS_AS_NOBODY && !asRoot) run(['chown', '-R', '65534:65534', folder]);
  const setup = join(__dirname, 'setup', `${name}.sh`);
  if (existsSync(setup)) await shell(`. "${setup}"`, folder);
  return folder;
}

/** As Node would take it: what calls `require` is CommonJS, and so has no top-level await. */
function saveProgram({ language, program }, folder) {
  const source = language === 'ts' ? transformSync(program, { loader: 'ts' }).code : program;
  const file = FILE_NAME.exec(program)?.[1] ?? (source.includes('require(') ? 'example.cjs' : 'example.mjs');
  writeFileSync(join(folder, file), source.replace(PID, 'Number(process.env.SERVER_PID)'));
  return `node ${file}`;
}

function scriptOf({ program }) {
  return (
    program
      .replace(PID, '$SERVER_PID')
      // As perf does, a command that is interrupted may finish its work and then die of the signal.
      .replace(/^(.*?)#.*until Ctrl-C.*/gm, 'until-ctrl-c $1 || [ $? = 130 ]')
      // `set -e` overlooks a failure before &&.
      .replace(/^.* && .*/gm, '$&\n[ $? = 0 ]')
  );
}

function follow(block, folder) {
  const script = ['js', 'ts'].includes(block.language) ? saveProgram(block, folder) : scriptOf(block);
  const wantsServer = block.program.match(PID) || (script.includes('pgrep') && !script.includes('server.js &'));
  return shell(wantsServer ? `${START_SERVER}\n${script}` : script, folder);
}

module.exports = { READS_AS_NOBODY, home, install, folderFor, follow };
