// A real terminal, with a shell that has job control.
const { join } = require('node:path');
const { setTimeout } = require('node:timers/promises');
const { statFields } = require('../../../dist/system/threads');
const { cliCommand, run, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { quoted } = require('../terminal');

const open = [];
afterEach(() => open.splice(0).forEach((terminal) => terminal.close()));

/** Each look at the screen starts a process, so they grow rarer as the wait goes on. */
const LOOK_MS = { first: 20, growth: 1.5, most: 300 };
const PROMPT = /^\[(\d+)\]\$$/;

class Tmux {
  constructor({ columns = 80, rows = 24, env = {} } = {}) {
    this.folder = scratch();
    this.env = { LC_ALL: 'C.UTF-8', NO_COLOR: undefined, TMUX: undefined, PERF_PAGER: 'cat', HISTFILE: '', ...env };
    const shell = ['env', 'PS1=[$?]$ ', 'bash', '--norc', '--noprofile', '--noediting'];
    open.push(this);
    this.tmux('new-session', '-d', '-x', columns, '-y', rows, '-c', this.folder, ...shell, ';', 'set', 'status', 'off');
    this.resize(columns, rows);
  }

  tmux(...words) {
    const command = ['tmux', '-u', '-f', '/dev/null', '-S', join(this.folder, 'socket'), ...words.map(String)];
    const { status, stdout, stderr } = run(command, { env: this.env });
    if (status !== 0) throw new Error(`${command.join(' ')}: ${stderr}`);
    return stdout;
  }

  /** Types a line for the shell, on a cleared screen. */
  async type(line) {
    await this.status();
    this.modes ??= this.stty();
    this.tmux('send-keys', '-R', ';', 'send-keys', '-l', line, ';', 'send-keys', 'Enter');
  }

  /** Starts perf-node, and waits until its screen shows `expected`. */
  async start(args, expected = 'q: quit') {
    await this.type(quoted(cliCommand(args)));
    return this.shows(expected);
  }

  /** Presses keys by tmux's names, with blanks between them, and waits until the screen shows `expected`. */
  press(keys, expected) {
    this.tmux('send-keys', ...keys.split(' '));
    return expected && this.shows(expected);
  }

  resize(columns, rows) {
    this.tmux('resize-window', '-x', columns, '-y', rows);
  }

  lines(...flags) {
    return this.tmux('capture-pane', '-p', ...flags)
      .slice(0, -1)
      .split('\n');
  }

  /** The lines, once they hold a text, match a pattern or satisfy a function, and are all drawn. */
  async shows(expected) {
    const fits = (lines) => {
      if (typeof expected === 'function') return expected(lines);
      return typeof expected === 'string' ? lines.join('\n').includes(expected) : expected.test(lines.join('\n'));
    };
    let lines;
    const isSettled = () => fits((lines = this.lines())) && String(lines) === String(this.lines());
    let looks = 0;
    const pause = () => setTimeout(Math.min(LOOK_MS.first * LOOK_MS.growth ** looks++, LOOK_MS.most), false);
    await until(() => isSettled() || pause()).catch(() => {
      throw new Error(`the screen never showed ${expected}:\n${lines.join('\n')}`);
    });
    return lines;
  }

  /** The line in these colours, by default the cursor's. */
  selected(colors = '\x1b[103m') {
    const lines = this.lines();
    return lines[this.lines('-e').findIndex((line) => line.includes(colors))];
  }

  async selects(pattern) {
    await this.shows(() => pattern.test(this.selected() ?? ''));
  }

  /** That of the last command, once the shell prompts again. */
  async status() {
    const last = (lines) => PROMPT.exec(lines.findLast(Boolean));
    return Number(last(await this.shows(last))[1]);
  }

  format(text) {
    return this.tmux('display-message', '-p', text).trim();
  }

  stty() {
    return run(['stty', '-F', this.format('#{pane_tty}'), '-g']).stdout;
  }

  /** All that a full-screen program changes. */
  get isRestored() {
    return this.format('#{alternate_on} #{cursor_flag} #{wrap_flag}') === '0 1 1' && this.stty() === this.modes;
  }

  /** The leader of the foreground job. */
  get pid() {
    return Number(statFields(Number(this.format('#{pane_pid}')))[5]);
  }

  close() {
    if (open.includes(this)) open.splice(open.indexOf(this), 1);
    this.tmux('kill-server');
  }
}

module.exports = { Tmux };
