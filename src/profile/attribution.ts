// Says of each stack what kind of work it is, and which JavaScript function to hold responsible.
import type { ProfileFrame, ProfileModel } from './model';
import { isProgram, type Role, roleOf } from './roles';
import { ROOT } from './stack-table';

export const WORK = {
  own: 'Your code',
  dependencies: 'Dependencies',
  node: 'Node itself',
  gc: 'Garbage collection',
  compile: 'Compilation',
  json: 'JSON',
  regexp: 'Regular expressions',
  native: 'Addons and other native code',
  kernel: 'Kernel',
  unknown: 'Code without names',
} as const;

/** A kind of work that a sample can belong to. @useDeclaredType */
export type Work = keyof typeof WORK;

/** Where Node's threads wait for something to do. */
const IDLE_WAIT = /^(?:uv__io_poll|uv_cond_(?:timed)?wait|uv_sem_wait)$|::StartIoThreadMain\b/;
const [WORKING, IDLE, IN_V8] = [0, 1, 2];

/** The work of a frame with this role, given that of its caller. Undefined until some frame has told. */
function workOf(role: Role, outer: Work | undefined): Work | undefined {
  if (role === 'own') return 'own';
  if (role === 'dependency') return 'dependencies';
  if (role === 'node-js') return 'node';
  if (role === 'gc' || role === 'unknown') return role;
  // Their page faults and locks are part of their cost, as they are in V8's own figures.
  if (outer === 'gc' || outer === 'compile') return outer;
  if (role === 'library') return 'native';
  if (role === 'v8') return outer ?? 'node';
  return role === 'helper' || role === 'wasm' || role === 'profiler' ? outer : role;
}

/** It describes the model as it was when it was made. */
export class Attribution {
  /** By function. */
  readonly roles: Role[];
  private readonly works: (Work | undefined)[] = [undefined];
  /** By stack: the nodes of its innermost JavaScript, and of the innermost that is not Node's own. ROOT for none. */
  private readonly script: Int32Array;
  private readonly program: Int32Array;
  private idle: Uint8Array | undefined;

  constructor(private readonly model: ProfileModel) {
    const { size, parent } = model.stacks;
    this.roles = model.functions.map(roleOf);
    const script = (this.script = new Int32Array(size));
    const program = (this.program = new Int32Array(size));
    for (let node = 1; node < size; node++) {
      const above = parent[node] ?? ROOT;
      const role = this.roleAt(node);
      const work = (this.works[node] = workOf(role, this.works[above]));
      // Node has Wasm of its own, such as that which strips types.
      const isTheirs = isProgram(role) || (role === 'wasm' && (work === 'own' || work === 'dependencies'));
      program[node] = isTheirs ? node : (program[above] ?? ROOT);
      script[node] = isTheirs || role === 'node-js' ? node : (script[above] ?? ROOT);
    }
  }

  frameAt(node: number): ProfileFrame {
    return this.model.frame(this.model.stacks.frame[node] ?? 0);
  }

  roleAt(node: number): Role {
    return this.roles[this.frameAt(node).fn.id] ?? 'unknown';
  }

  workOf(stack: number): Work {
    return this.works[stack] ?? 'native';
  }

  /** The node of the innermost function of the program or its dependencies. Without one it is `scriptIn`. */
  chargedIn(stack: number): number {
    const node = this.program[stack] ?? ROOT;
    return node === ROOT ? this.scriptIn(stack) : node;
  }

  /** The node of the innermost JavaScript, Node's own included, or ROOT. */
  scriptIn(stack: number): number {
    return this.script[stack] ?? ROOT;
  }

  /** For a wait: the thread had nothing to do. `execSync` polls too, but under JavaScript. */
  isIdle(stack: number): boolean {
    return (this.idle ??= this.findIdle())[stack] === IDLE;
  }

  private findIdle(): Uint8Array {
    const { stacks, functions } = this.model;
    const waits = functions.map(({ name }) => IDLE_WAIT.test(name));
    const states = new Uint8Array(stacks.size);
    for (let node = 1; node < stacks.size; node++) {
      const outer = states[stacks.parent[node] ?? ROOT] ?? WORKING;
      const role = this.roleAt(node);
      if (outer === IN_V8 || !['node', 'helper', 'kernel'].includes(role)) states[node] = IN_V8;
      else if (waits[this.frameAt(node).fn.id]) states[node] = IDLE;
      else states[node] = role === 'node' ? WORKING : outer;
    }
    return states;
  }
}
