// What becomes of each frame where only JavaScript is shown. That depends on the nearest frame below it that was kept.
import type { Role } from '../../roles';
import type { PageFunction } from '../data';

/** Placeholders that replace groups of hidden frames. They follow the recording's own functions, in this order. */
export const FOLDED = {
  rest: { name: '[no JavaScript]', place: 'stacks without a script', category: null, role: null },
  node: { name: '(Node.js)', place: "Node's own JavaScript, and what it calls", category: 'node', role: 'node' },
  gc: { name: '(garbage collection)', place: 'V8', category: 'gc', role: 'gc' },
  compile: { name: '(compilation)', place: 'V8', category: 'engine', role: 'compile' },
  json: { name: '(JSON)', place: 'V8', category: 'engine', role: 'json' },
  regexp: { name: '(regular expressions)', place: 'V8', category: 'engine', role: 'regexp' },
} satisfies Record<string, PageFunction>;

export type Folded = keyof typeof FOLDED;

export const isProgram = (role: Role | null): boolean => role === 'own' || role === 'dependency' || role === 'wasm';

/**
 * Gives 'kept', a placeholder frame, or undefined if the frame is merged into its caller. `caller` is null if the box
 * below is not a function.
 */
export function foldedAs({ role, category }: PageFunction, caller: Role | null): 'kept' | Folded | undefined {
  const inEngine = caller === 'gc' || caller === 'compile' || caller === 'json' || caller === 'regexp';
  switch (role) {
    case null:
    case 'own':
    case 'dependency':
      return 'kept';
    case 'wasm':
      return isProgram(caller) ? 'kept' : undefined;
    case 'node-js':
      // Keep the Node function that the program called, such as execSync, but not the ones that it calls in turn.
      return isProgram(caller) ? 'kept' : caller === null ? 'node' : undefined;
    case 'library':
    case 'unknown':
      return isProgram(caller) || caller === null || caller === 'node' ? 'kept' : undefined;
    case 'gc':
      return caller === 'gc' ? undefined : role;
    case 'regexp':
      // Keep the compiled code of a regular expression, which is named after its pattern.
      if (category !== 'native' && category !== 'node') return 'kept';
      return inEngine ? undefined : role;
    case 'compile':
    case 'json':
      return inEngine ? undefined : role;
    default:
      return undefined;
  }
}
