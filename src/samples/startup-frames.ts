// Node's start-up script is running before any listener, so its frame lies in the interpreter's shared entry. The log
// says which script it is, and the native frames beneath say which frame: Node calls nothing else in that way.
import type { FrameTable } from './frames';
import type { JitCode } from '../javascript/names';

/** From the root up. Each stands for one frame or for several in a row. */
const CALLERS = [
  /^node::StartExecution\b/,
  /^node::Realm::ExecuteBootstrapper\b/,
  /^node::builtins::BuiltinLoader::CompileAndCall\b/,
  /^v8::(Function::Call|Object::CallAsFunction|internal::(Execution::Call|\(anonymous namespace\)::Invoke))\b/,
  /^Builtins_JSEntry$/,
  /^Builtins_JSEntryTrampoline$/,
  /^Builtins_InterpreterEntryTrampoline$/,
];
const SCRIPT = CALLERS.length - 1;
/** How far from the root the first of them may be. */
const SEARCH_DEPTH = 12;

export class StartupFrames {
  /** An index of CALLERS or -1, by the id of a frame. */
  private readonly roles = new Map<number, number>();
  private readonly copies = new Map<JitCode, JitCode>();

  constructor(private readonly table: FrameTable) {}

  /** `stack` holds ids of frames, leaf first, and those of user code from `from` on. */
  rename(code: JitCode, stack: Int32Array, from: number, depth: number): void {
    let reached = -1;
    // Not the leaf: a function that has yet to build its frame hides its caller, and would be taken for it.
    for (let at = depth - 1; at > from; at--) {
      const role = this.roleOf(stack[at] ?? 0);
      if (role !== reached && role !== reached + 1) return;
      reached = role;
      if (role < 0 && depth - at > SEARCH_DEPTH) return;
      if (role !== SCRIPT) continue;
      const { binary, position, offset } = this.table.get(stack[at] ?? 0);
      if (binary) stack[at] = this.table.inCode(this.placed(code, position - offset), binary, position, true).id;
      return;
    }
  }

  /** The script as code that starts where the shared entry does. */
  private placed(code: JitCode, start: number): JitCode {
    let copy = this.copies.get(code);
    if (!copy) this.copies.set(code, (copy = code.movedTo(start)));
    return copy;
  }

  private roleOf(id: number): number {
    let role = this.roles.get(id);
    if (role === undefined) {
      const name = this.table.get(id).name ?? '';
      this.roles.set(id, (role = CALLERS.findIndex((caller) => caller.test(name))));
    }
    return role;
  }
}
