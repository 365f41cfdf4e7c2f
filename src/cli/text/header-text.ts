// What `--header` prints, in perf's layout.
import { printable } from '../../base/printable';
import { attrFields } from '../../perfdata/attr-fields';
import type {
  BpfProgram,
  ClockData,
  CpuTopology,
  Features,
  MemoryTopology,
  PmuCapabilities,
} from '../../perfdata/features/types';
import { COMPRESSION_ZSTD, FEATURE_NAMES, type FeatureName } from '../../perfdata/format';
import { eventGroups } from '../../perfdata/groups';
import type { Recording } from '../../perfdata/recording';
import { formatCpuList } from '../../system/cpus';

type Lines = string | string[] | undefined;

const CLOCK_NAMES = new Map([
  [0, 'realtime'],
  [1, 'monotonic'],
  [4, 'monotonic_raw'],
  [7, 'boottime'],
  [11, 'tai'],
]);
const ONLY_IN_FULL: readonly FeatureName[] = [
  'CPU_TOPOLOGY',
  'NUMA_TOPOLOGY',
  'CACHE',
  'MEM_TOPOLOGY',
  'HYBRID_TOPOLOGY',
];

const padded = (value: number | bigint, width: number): string => String(value).padStart(width, '0');
const clockTime = (date: Date): string => date.toTimeString().slice(0, 8);
const labelled = (label: string, value: string | number | undefined, unit = ''): Lines =>
  value === undefined ? undefined : `${label} : ${value}${unit}`;

function seconds(ns: bigint, digits: 6 | 9): string {
  return `${ns / 1_000_000_000n}.${padded(ns % 1_000_000_000n, 9).slice(0, digits)}`;
}

/** As C's ctime gives it. */
function capturedOn(date: Date): string {
  const [weekday = '', month = ''] = date.toDateString().split(' ');
  return `${weekday} ${month} ${String(date.getDate()).padStart(2)} ${clockTime(date)} ${date.getFullYear()}`;
}

function topologyLines({ socketSiblings, dieSiblings, threadSiblings, cpus }: CpuTopology): string[] {
  return [
    ...socketSiblings.map((list) => `sibling sockets : ${list}`),
    ...dieSiblings.map((list) => `sibling dies    : ${list}`),
    ...threadSiblings.map((list) => `sibling threads : ${list}`),
    ...cpus.map(
      ({ core, die, socket }, cpu) =>
        `CPU ${cpu}: Core ID ${core}, ${die === undefined ? '' : `Die ID ${die}, `}Socket ID ${socket}`,
    ),
    ...(cpus.length === 0 ? ['Core ID and Socket ID information is not available'] : []),
  ];
}

function memoryLines({ blockSize, nodes }: MemoryTopology): string[] {
  const rows = nodes.map(({ node, blockCount, blocks }) => {
    const present: number[] = [];
    for (let block = 0; block < blockCount; block++)
      if ((blocks[block >> 3] ?? 0) & (1 << (block & 7))) present.push(block);
    let size = blockSize * BigInt(present.length);
    let unit = 0;
    for (; size >= 1024n && unit < 3; unit++) size /= 1024n;
    return ` ${String(node).padStart(3)} [${size}${'BKMG'.charAt(unit)}]: ${formatCpuList(present)}`;
  });
  return [`memory nodes (nr ${nodes.length}, block size 0x${blockSize.toString(16)}):`, ...rows];
}

function clockLines({ clockId, wallClockNs, clockNs }: ClockData): string[] {
  const name = CLOCK_NAMES.get(clockId) ?? '(not found)';
  const date = new Date(Number(wallClockNs / 1_000_000n));
  const day = `${date.getFullYear()}-${padded(date.getMonth() + 1, 2)}-${padded(date.getDate(), 2)}`;
  const wall = seconds(wallClockNs, 6);
  return [
    `clockid: ${name} (${clockId})`,
    `reference time: ${day} ${clockTime(date)}${wall.slice(-7)} = ${wall} (TOD) = ${seconds(clockNs, 9)} (${name})`,
  ];
}

function listLine(label: string, items: string[]): string {
  return `${label}: ${items.join(', ') || 'not available'}`;
}

function capabilityLine(pmu: string, capabilities: PmuCapabilities): string {
  return listLine(
    `${pmu} pmu capabilities`,
    capabilities.map(({ name, value }) => `${name}=${value}`),
  );
}

function bpfLines({ id, tag, name, functions }: BpfProgram): string[] {
  const places = functions.map(({ address, size }) => `addr 0x${address.toString(16)} size ${size}`);
  if (places.length === 1) return [`bpf_prog_info ${id}: bpf_prog_${tag}${name && `_${name}`} ${places.join()}`];
  return [`bpf_prog_info ${id}:`, ...places.map((place, index) => `   sub_prog ${index}: ${place}`)];
}

const LINES: Record<FeatureName, (features: Features, recording: Recording) => Lines> = {
  TRACING_DATA: () => undefined,
  BUILD_ID: () => undefined,
  HOSTNAME: ({ hostname }) => labelled('hostname', hostname),
  OSRELEASE: ({ osRelease }) => labelled('os release', osRelease),
  VERSION: ({ version }) => labelled('perf version', version),
  ARCH: ({ arch }) => labelled('arch', arch),
  NRCPUS: ({ cpuCount }) => cpuCount && [`nrcpus online : ${cpuCount.online}`, `nrcpus avail : ${cpuCount.available}`],
  CPUDESC: ({ cpuDescription }) => labelled('cpudesc', cpuDescription),
  CPUID: ({ cpuId }) => labelled('cpuid', cpuId),
  TOTAL_MEM: ({ totalMemoryKb }) => labelled('total memory', totalMemoryKb, ' kB'),
  CMDLINE: ({ commandLine }) =>
    labelled('cmdline', commandLine?.map((word) => `${word.replaceAll("'", "\\'")} `).join('')),
  EVENT_DESC: ({ eventDescriptions }, { events }) =>
    eventDescriptions?.map(({ name, attr, ids }, index) => {
      const fields = attrFields(attr, events[index]?.attrSize ?? 0).map(([label, value]) => `, ${label} = ${value}`);
      return `event : name = ${name}, ${ids.length > 0 ? `, id = { ${ids.join(', ')} }` : ''}${fields.join('')}`;
    }),
  CPU_TOPOLOGY: ({ cpuTopology }) => cpuTopology && topologyLines(cpuTopology),
  NUMA_TOPOLOGY: ({ numaNodes }) =>
    numaNodes?.flatMap(({ node, totalKb, freeKb, cpus }) => [
      `node${node} meminfo  : total = ${totalKb} kB, free = ${freeKb} kB`,
      `node${node} cpu list : ${cpus}`,
    ]),
  BRANCH_STACK: ({ branchStack }) => branchStack && 'contains samples with branch stack',
  PMU_MAPPINGS: ({ pmuMappings }) =>
    pmuMappings &&
    listLine(
      'pmu mappings',
      pmuMappings.map(({ name, type }) => `${name} = ${type}`),
    ),
  GROUP_DESC: (_, recording) =>
    eventGroups(recording).flatMap(({ members, text }) => (members.length > 1 ? `group: ${text}` : [])),
  AUXTRACE: ({ auxtraceIndex }) => auxtraceIndex && 'contains AUX area data (e.g. instruction trace)',
  STAT: ({ stat }) => stat && 'contains stat data',
  CACHE: ({ caches }) =>
    caches && [
      'CPU cache info:',
      ...caches.map(({ level, type, size, cpus }) => ` L${level} ${type.padEnd(15)} ${size.padStart(8)} [${cpus}]`),
    ],
  SAMPLE_TIME: ({ sampleTime: time }) =>
    time && [
      `time of first sample : ${seconds(time.firstNs, 6)}`,
      `time of last sample : ${seconds(time.lastNs, 6)}`,
      `sample duration : ${(Number(time.lastNs - time.firstNs) / 1e6).toFixed(3).padStart(10)} ms`,
    ],
  MEM_TOPOLOGY: ({ memoryTopology }) => memoryTopology && memoryLines(memoryTopology),
  CLOCKID: ({ clockResolutionNs: ns }) => (ns ? `clockid frequency: ${1000 / ns} MHz` : undefined),
  DIR_FORMAT: ({ directoryFormat }) => labelled('directory data version', directoryFormat),
  BPF_PROG_INFO: ({ bpfPrograms }) => bpfPrograms?.flatMap(bpfLines),
  BPF_BTF: ({ bpfBtf }) => bpfBtf?.map(({ id }) => `btf info of id ${id}`),
  COMPRESSED: ({ compressed: how }) =>
    how &&
    `compressed : ${how.type === COMPRESSION_ZSTD ? 'Zstd' : 'Unknown'}, level = ${how.level}, ratio = ${how.ratio}`,
  CPU_PMU_CAPS: ({ cpuPmuCapabilities }) => cpuPmuCapabilities && capabilityLine('cpu', cpuPmuCapabilities),
  CLOCK_DATA: ({ clockData }) => clockData && clockLines(clockData),
  HYBRID_TOPOLOGY: ({ hybridTopology }) =>
    hybridTopology && ['hybrid cpu system:', ...hybridTopology.map(({ pmu, cpus }) => `${pmu} cpu list : ${cpus}`)],
  PMU_CAPS: ({ pmuCapabilities }) => pmuCapabilities?.map(({ pmu, capabilities }) => capabilityLine(pmu, capabilities)),
};

/** `full` adds the features that grow with the machine, as -I does. */
export function headerText(recording: Recording, full: boolean): string {
  const { mode, version, dataOffset, dataSize, featureIds } = recording.header;
  const layout = [
    '========',
    `captured on    : ${capturedOn(recording.source.modified ?? new Date())}`,
    `header version : ${version - 1}`,
    `data offset    : ${dataOffset}`,
    `data size      : ${dataSize}`,
    `feat offset    : ${dataOffset + dataSize}`,
  ];
  const features = featureIds.flatMap((id) => {
    const name = FEATURE_NAMES.get(id);
    const lines = name && LINES[name](recording.features, recording);
    if (!name || lines === undefined) return [];
    return full || !ONLY_IN_FULL.includes(name) ? lines : `${name} info available, use -I to display`;
  });
  const missing = [...FEATURE_NAMES].filter(([id]) => !recording.hasFeature(id)).map(([, name]) => `${name} `);
  const end = ['========', ''];
  const lines =
    mode === 'pipe' ? [layout, end, features] : [layout, features, `missing features: ${missing.join('')}`, end];
  return lines
    .flat()
    .map((line) => (line === '' ? '#\n' : `# ${printable(line)}\n`))
    .join('');
}
