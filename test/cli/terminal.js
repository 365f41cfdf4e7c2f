const quoted = (command) => command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');

/** The command on a terminal of its own: standard input is typed into it, and standard output is its screen. */
const onTerminal = (command) => ['env', 'SHELL=/bin/sh', 'script', '-qefc', `exec ${quoted(command)}`, '/dev/null'];

module.exports = { onTerminal, quoted };
