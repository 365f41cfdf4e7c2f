import {
  boolean,
  choice,
  colors,
  integer,
  path,
  percent,
  stackSize,
  string,
  unwindMethod,
  type ValueType,
} from './value-types';

export interface Variable<Value = string | number | boolean> {
  type: ValueType<Value>;
  meaning: string;
  fallback?: Value;
}

function variable<Value>(type: ValueType<Value>, meaning: string, fallback?: NoInfer<Value>): Variable<Value> {
  return { type, meaning, fallback };
}

/** Every variable that perf documents. A part in angle brackets stands for any name. */
export const VARIABLES = {
  'colors.top': variable(colors, 'Colors of an entry above 5% in the browser.', 'red, default'),
  'colors.medium': variable(colors, 'Colors of an entry above 0.5%.', 'green, default'),
  'colors.normal': variable(colors, 'Colors of the other entries.', 'default, default'),
  'colors.selected': variable(colors, 'Colors of the entry under the cursor.', 'black, yellow'),
  'colors.jump_arrows': variable(colors, 'Colors of the arrows between jumps and their targets.', 'blue, default'),
  'colors.addr': variable(colors, 'Colors of addresses in annotated code.', 'magenta, default'),
  'colors.root': variable(colors, 'Colors of the title and status lines.', 'white, blue'),
  'core.proc-map-timeout': variable(integer(), "Milliseconds allowed for reading one process's memory map.", 500),
  'tui.<command>': variable(boolean, 'Whether report, top or annotate opens in the terminal browser.'),
  'gtk.<command>': variable(boolean, 'Whether report, top or annotate opens in a GTK window.'),
  'buildid.dir': variable(path, 'Where binaries are kept by build id; /dev/null keeps none.', '~/.debug'),
  'buildid-cache.debuginfod': variable(string, 'Servers that buildid-cache asks for missing binaries.'),
  'annotate.disassembler_style': variable(string, 'The syntax of x86-64 instructions: att or intel.'),
  'annotate.hide_src_code': variable(boolean, 'Show instructions without their source lines.', false),
  'annotate.use_offset': variable(boolean, 'Count addresses from the start of the function.', true),
  'annotate.jump_arrows': variable(boolean, 'Draw an arrow from a jump to its target.', true),
  'annotate.show_linenr': variable(boolean, 'Number the source lines.', false),
  'annotate.show_nr_jumps': variable(boolean, 'Show how many jumps lead to each target.', false),
  'annotate.show_total_period': variable(boolean, 'Show summed periods in place of percentages.', false),
  'annotate.show_nr_samples': variable(boolean, 'Show sample counts in place of percentages.', false),
  'annotate.offset_level': variable(integer(), 'Which lines get an offset: 1 jump targets, 2 calls too, 3 all.', 1),
  'annotate.demangle': variable(boolean, 'Turn mangled names into readable ones.', true),
  'annotate.demangle_kernel': variable(
    boolean,
    "Turn the kernel's mangled names into readable ones. Unset, perf-node treats them like all others.",
    false,
  ),
  'annotate.objdump': variable(path, 'The objdump that perf disassembles with.'),
  'annotate.addr2line': variable(path, 'The addr2line that perf finds source lines with.'),
  'hist.percentage': variable(
    choice('relative', 'absolute'),
    'Whether shares are of what a filter leaves, or of everything.',
    'absolute',
  ),
  'ui.show-headers': variable(boolean, 'Show column titles in the browser.', true),
  'call-graph.record-mode': variable(unwindMethod, 'How -g collects user stacks.', 'fp'),
  'call-graph.dump-size': variable(stackSize, 'Bytes of stack copied with each sample for DWARF unwinding.', 8192),
  'call-graph.print-type': variable(
    choice('graph', 'fractal', 'flat', 'folded'),
    'The layout of call chains.',
    'graph',
  ),
  'call-graph.order': variable(
    choice('callee', 'caller'),
    'Which end of a chain comes first; caller when unset and children are shown.',
    'callee',
  ),
  'call-graph.sort-key': variable(
    choice('function', 'address', 'srcline', 'branch'),
    'What makes two frames the same.',
    'function',
  ),
  'call-graph.threshold': variable(percent, 'Chains below this percentage are left out.', 0.5),
  'call-graph.print-limit': variable(integer(), 'The most chain lines under one entry; 0 for all.', 0),
  'report.sort_order': variable(string, 'The keys that entries are grouped and sorted by.', 'comm,dso,symbol'),
  'report.percent-limit': variable(percent, 'Entries below this percentage are left out.', 0),
  'report.queue-size': variable(
    integer(),
    'Limits the records that wait to be put in time order, at up to 48 bytes each; 0 for no limit.',
    0,
  ),
  'report.children': variable(boolean, 'Add a column that includes the time of callees.', true),
  'report.group': variable(boolean, 'Show the events of a group side by side.', true),
  'report.skip-empty': variable(boolean, 'Leave events without records out of --stats.', true),
  'top.children': variable(boolean, 'Add a column to top that includes the time of callees.', true),
  'top.call-graph': variable(unwindMethod, 'Stands for call-graph.record-mode in top.'),
  'man.viewer': variable(
    string,
    'What shows help as a manual page: man, woman, konqueror, or a tool that has a man.<tool>.cmd.',
    'man',
  ),
  'man.<tool>.cmd': variable(
    string,
    "A shell command that shows a manual page. It gets the page's name, and finds it through MANPATH.",
  ),
  'man.<tool>.path': variable(path, 'The program to run for the viewer man, woman or konqueror.'),
  'pager.<command>': variable(boolean, "Whether that command's output goes through the pager on a terminal."),
  'help.format': variable(
    choice('man', 'info', 'web', 'html'),
    'The form of `help <command>` on a terminal. Unset, perf-node prints plain text.',
    'man',
  ),
  'help.autocorrect': variable(
    integer(-Infinity),
    'Tenths of a second before a mistyped command runs as corrected; 0 never, below 0 at once.',
    0,
  ),
  'kmem.default': variable(choice('slab', 'page'), 'The allocator that kmem looks at.', 'slab'),
  'record.build-id': variable(
    choice('cache', 'no-cache', 'skip', 'mmap'),
    'Note build ids and cache the binaries, only note them, do neither, or have the kernel report them.',
    'cache',
  ),
  'record.call-graph': variable(unwindMethod, 'Stands for call-graph.record-mode in record.'),
  'record.aio': variable(integer(0, 4), 'How many asynchronous writes may be under way.', 1),
  'record.debuginfod': variable(string, 'Servers asked for debug files to cache; system means $DEBUGINFOD_URLS.'),
  'diff.order': variable(integer(), 'The column to sort by; 0 is the baseline.', 1),
  'diff.compute': variable(
    choice('delta', 'delta-abs', 'ratio', 'wdiff'),
    'How two profiles are compared.',
    'delta-abs',
  ),
  'trace.add_events': variable(string, 'Events traced on top of those asked for.'),
  'trace.args_alignment': variable(integer(), 'The width that argument lists are padded to.', 70),
  'trace.no_inherit': variable(boolean, 'Leave out children of the traced task.', false),
  'trace.show_arg_names': variable(boolean, 'Name each argument of a system call.', true),
  'trace.show_duration': variable(boolean, 'Show how long each system call took.', true),
  'trace.show_prefix': variable(boolean, 'Spell constants in full, as MAP_SHARED rather than SHARED.', false),
  'trace.show_timestamp': variable(boolean, 'Show when each system call began.', true),
  'trace.show_zeros': variable(boolean, 'Include arguments that are zero.', false),
  'trace.tracepoint_beautifiers': variable(
    choice('libbeauty', 'libtraceevent'),
    'Which library formats tracepoint fields.',
    'libbeauty',
  ),
  'ftrace.tracer': variable(choice('function', 'function_graph'), 'The tracer that ftrace starts.', 'function_graph'),
  'llvm.clang-path': variable(path, 'The clang that builds BPF programs, if not the one on $PATH.'),
  'llvm.clang-bpf-cmd-template': variable(string, 'The shell command that builds a BPF program.'),
  'llvm.clang-opt': variable(string, 'Extra arguments for clang.'),
  'llvm.kbuild-dir': variable(path, 'The kernel build tree to take headers from; empty for none.'),
  'llvm.kbuild-opts': variable(string, 'Extra arguments for the make that finds kernel headers.'),
  'llvm.dump-obj': variable(boolean, 'Keep the BPF object files that were built.', false),
  'llvm.opts': variable(string, 'Extra arguments for llc.'),
  'samples.context': variable(
    integer(),
    "Nanoseconds shown on each side of a sample that is chosen with s in report's browser.",
    10_000_000,
  ),
  'scripts.<name>': variable(
    string,
    "A shell command in the menu that r opens in report's browser. When chosen, it gets -i FILE and the filters of `script`.",
  ),
  'convert.queue-size': variable(integer(), 'The most bytes held while ordering records for conversion.'),
  'stat.big-num': variable(boolean, 'Group the digits of large counts.', true),
  'stat.no-csv-summary': variable(boolean, 'Leave the word summary off the closing lines of CSV output.', false),
  'stat.bpf-counter-events': variable(string, 'Events that are counted through BPF.'),
  'intel-pt.cache-divisor': variable(integer(), "A binary's size over the size of its decoded-instruction cache.", 64),
  'intel-pt.mispred-all': variable(boolean, 'Mark every decoded branch as mispredicted.', false),
  'intel-pt.max-loops': variable(integer(), 'Branches followed without trace data before decoding gives up.', 100000),
  'auxtrace.dumpdir': variable(path, 'On s390, the folder that receives auxiliary trace buffers.'),
  'itrace.debug-log-buffer-size': variable(integer(), 'Bytes of decoder log kept for --itrace=d+e.', 16384),
  'daemon.base': variable(path, "The folder that holds the daemon's sessions."),
  'session-<name>.run': variable(string, 'The arguments of record for one session of the daemon.'),
};

type Declared = keyof typeof VARIABLES;
type Spelled<Name> = Name extends `${infer Before}<${string}>${infer After}` ? `${Before}${string}${After}` : Name;

/** The name of a variable that perf documents. */
export type ConfigKey = Spelled<Declared>;

/** The type of that variable's value. */
export type ConfigValue<Key extends ConfigKey> = {
  [Name in Declared]: Key extends Spelled<Name> ? NonNullable<(typeof VARIABLES)[Name]['fallback']> : never;
}[Declared];
