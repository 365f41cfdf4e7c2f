import { invalidArgument, PerfError } from '../../../base/errors';
import { nearest } from '../../../base/nearest';
import type { RecordedEvent } from '../../../perfdata/event-table';
import { EventType, SampleType } from '../../../system/attr';

/** Each field, with the bits of the sample type of which it needs one. */
const NEEDS = {
  comm: 0,
  pid: SampleType.tid,
  tid: SampleType.tid,
  cpu: SampleType.cpu,
  misc: 0,
  tod: SampleType.time,
  time: SampleType.time,
  period: 0,
  event: 0,
  trace: 0,
  addr: SampleType.addr,
  data_src: SampleType.dataSrc,
  weight: SampleType.weight | SampleType.weightStruct,
  ins_lat: SampleType.weightStruct,
  ip: SampleType.ip,
  sym: 0,
  symoff: 0,
  dso: 0,
  srcline: 0,
  iregs: SampleType.regsIntr,
  uregs: SampleType.regsUser,
  brstack: SampleType.branchStack,
  brstacksym: SampleType.branchStack,
  brstackoff: SampleType.branchStack,
  phys_addr: SampleType.physAddr,
  data_page_size: SampleType.dataPageSize,
  code_page_size: SampleType.codePageSize,
} as const;

export type Field = keyof typeof NEEDS;
export type Fields = Readonly<Record<Field, boolean>>;

export const FIELD_NAMES = Object.keys(NEEDS) as Field[];

const PERF_ONLY =
  'flags bpf-output brstackinsn brstackinsnlen callindent insn insnlen synth metric srccode ipc machine_pid vcpu';
const TYPES = new Map([
  ['hw', EventType.hardware],
  ['sw', EventType.software],
  ['trace', EventType.tracepoint],
  ['raw', EventType.raw],
  ['break', EventType.breakpoint],
]);
const WHO: Field[] = ['comm', 'tid', 'cpu', 'time', 'event'];
const WHERE: Field[] = ['ip', 'sym', 'symoff', 'dso'];
const MEMORY: Field[] = ['addr', 'data_src', 'weight', 'ins_lat', 'phys_addr', 'data_page_size', 'code_page_size'];
const SOFTWARE_DUMMY = 9n;

/** What one -F option asks for. */
interface Request {
  type: number | undefined;
  /** Whether the option gives the whole list of fields, rather than changes to it. */
  replaces: boolean;
  changes: { field: Field; shown: boolean }[];
}

function parseField(name: string): Field {
  if (Object.hasOwn(NEEDS, name)) return name as Field;
  if (PERF_ONLY.split(' ').includes(name))
    throw new PerfError('ERR_UNSUPPORTED_OPTION', `perf's field '${name}' is not supported`);
  const guess = nearest(name, FIELD_NAMES);
  throw invalidArgument(
    `'${name}' is not a field`,
    guess ? `Did you mean '${guess}'?` : `The fields are ${FIELD_NAMES.join(', ')}.`,
  );
}

function parseRequest(text: string): Request {
  const [, typeName, list = ''] = /^(?:([^:]*):)?(.*)$/s.exec(text) ?? [];
  const type = typeName === undefined ? undefined : TYPES.get(typeName);
  if (typeName !== undefined && type === undefined) {
    throw invalidArgument(`'${typeName}' is not a type of event`, `The types are ${[...TYPES.keys()].join(', ')}.`);
  }
  const items = list.split(',').filter(Boolean);
  if (items.length === 0 && type === undefined) throw invalidArgument('-F needs at least one field');
  const signed = items.filter((item) => /^[-+]/.test(item)).length;
  if (signed > 0 && signed < items.length)
    throw invalidArgument(`'${text}' mixes a list of fields with +field or -field`);
  const changes = items.map((item) => ({
    field: parseField(item.slice(Math.sign(signed))),
    shown: !item.startsWith('-'),
  }));
  return { type, replaces: signed === 0, changes };
}

/** What the -F options ask for. */
export class FieldChoice {
  private readonly requests: Request[];

  constructor(
    texts: readonly string[],
    private readonly showsStacks: boolean,
  ) {
    this.requests = texts.map(parseRequest);
  }

  /** Whether any event may have a field that none has by default. */
  adds(field: Field): boolean {
    return this.requests.some(({ changes }) => changes.some((change) => change.shown && change.field === field));
  }

  /** Throws if the user named a field that the event's samples lack. */
  of(event: RecordedEvent): Fields {
    const { type, config } = event.attr;
    const { sampleType } = event.layout;
    const isRecorded = (field: Field): boolean => NEEDS[field] === 0 || (NEEDS[field] & sampleType) !== 0;
    const chosen = new Set(this.defaults(event).filter(isRecorded));
    for (const request of this.requests.filter((each) => (each.type ?? type) === type)) {
      if (request.replaces) chosen.clear();
      for (const { field, shown } of request.changes) chosen[shown ? 'add' : 'delete'](field);
    }
    const missing = [...chosen].find((field) => !isRecorded(field));
    // The dummy event only carries the records about tasks and mappings.
    if (missing && !(type === EventType.software && config === SOFTWARE_DUMMY)) {
      throw invalidArgument(`the samples of ${event.name} were recorded without the field '${missing}'`);
    }
    if (chosen.has('srcline') && !chosen.has('ip')) throw invalidArgument("the field 'srcline' needs the field 'ip'");
    return Object.fromEntries(FIELD_NAMES.map((field) => [field, chosen.has(field) && isRecorded(field)])) as Fields;
  }

  private defaults({ attr: { type }, layout }: RecordedEvent): Field[] {
    if (type !== EventType.tracepoint) return [...WHO, 'period', ...WHERE, ...(type === EventType.raw ? MEMORY : [])];
    return [...WHO, 'trace', ...(this.showsStacks && layout.sampleType & SampleType.callchain ? WHERE : [])];
  }
}
