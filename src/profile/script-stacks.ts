// The JavaScript of stacks, as lists that share their callers. A long stall has thousands of stacks, each a hundred
// frames deep, and only the few that are shown are ever written out.
import type { NotedFrame } from '../stalls/notes';
import type { Attribution } from './attribution';
import { originOfFile } from './category';
import type { ProfileModel } from './model';
import { isProgram, type Role, roleOf } from './roles';
import { ROOT, StackTable } from './stack-table';

export interface StallFrame {
  name: string;
  file: string | null;
  /** The line that was running, or else where the function starts. */
  line: number | null;
}

/** A frame and its callers. */
export interface ScriptStack {
  frame: StallFrame;
  caller: ScriptStack | undefined;
  depth: number;
  /** Equal for stacks of the same functions, whatever their lines. It is a node of `ScriptStacks.paths`. */
  path: number;
  /** 'loading' is a module that the program has asked for, and 'node' is before any frame of the program. */
  doing: 'node' | 'program' | 'loading';
}

interface KnownFrame {
  frame: StallFrame;
  functionId: number;
  isProgram: boolean;
  isLoader: boolean;
}

function roleOfFrame({ name, file }: NotedFrame | StallFrame): Role {
  const place = { file: file ?? undefined, origin: originOfFile(file ?? '') };
  return roleOf({ kind: 'js', name, label: '', binary: undefined, ...place });
}

export const isProgramFrame = (frame: StallFrame): boolean => isProgram(roleOfFrame(frame));

/** Innermost first. */
export function framesOf(stack: ScriptStack | undefined): StallFrame[] {
  const frames = [];
  for (let at = stack; at; at = at.caller) frames.push(at.frame);
  return frames;
}

export class ScriptStacks {
  readonly paths = new StackTable();
  private readonly functions = new Map<string, Omit<KnownFrame, 'frame'>>();
  /** By the model's frames, and by the nodes of its stacks. */
  private readonly frames = new Map<number, KnownFrame>();
  private readonly stacks = new Map<number, ScriptStack>();

  constructor(
    private readonly model: ProfileModel,
    private readonly attribution: Attribution,
  ) {}

  /** Undefined for a stack without JavaScript. */
  ofSample(stack: number): ScriptStack | undefined {
    const { attribution, stacks } = this;
    const unseen = [];
    let node = attribution.scriptIn(stack);
    for (; node !== ROOT && !stacks.has(node); node = attribution.scriptIn(this.model.stacks.parent[node] ?? ROOT))
      unseen.push(node);
    let found = stacks.get(node);
    for (const inner of unseen.reverse()) stacks.set(inner, (found = this.called(found, this.frameAt(inner))));
    return found;
  }

  /** For a stack that was read from a blocked thread, innermost first. */
  ofRead(frames: readonly NotedFrame[]): ScriptStack | undefined {
    return frames
      .filter((frame) => roleOfFrame(frame) !== 'profiler')
      .reduceRight<ScriptStack | undefined>((caller, frame) => this.called(caller, this.describe(frame)), undefined);
  }

  private called(caller: ScriptStack | undefined, known: KnownFrame): ScriptStack {
    let doing = caller?.doing ?? 'node';
    if (doing === 'node' && known.isProgram) doing = 'program';
    else if (doing === 'program' && known.isLoader) doing = 'loading';
    const path = this.paths.child(caller?.path ?? ROOT, known.functionId);
    return { frame: known.frame, caller, depth: (caller?.depth ?? 0) + 1, path, doing };
  }

  private frameAt(node: number): KnownFrame {
    const { id, fn, file, line } = this.attribution.frameAt(node);
    let known = this.frames.get(id);
    if (!known) this.frames.set(id, (known = this.describe({ name: fn.name, file, line })));
    return known;
  }

  private describe({ name, file, line }: NotedFrame): KnownFrame {
    const frame = { name, file: file ?? null, line: line ?? null };
    const key = `${name} ${frame.file}`;
    let fn = this.functions.get(key);
    if (!fn) {
      const isLoader = file?.startsWith('node:internal/modules/') ?? false;
      this.functions.set(key, (fn = { functionId: this.functions.size, isProgram: isProgramFrame(frame), isLoader }));
    }
    return { frame, functionId: fn.functionId, isProgram: fn.isProgram, isLoader: fn.isLoader };
  }
}
