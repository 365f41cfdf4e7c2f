// What becomes of each frame where only JavaScript is shown. That depends on the nearest frame below it that was kept.
import type { Role } from '../../roles';
import type { PageFunction } from '../data';

/** The frames that stand for many. They follow the recording's own functions, in this order. */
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

/** 'kept', the frame that takes its place, or undefined if it counts towards `caller`, which is null for a box. */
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
      // The function that the program called, such as execSync, and not all those behind it.
      return isProgram(caller) ? 'kept' : caller === null ? 'node' : undefined;
    case 'library':
    case 'unknown':
      return isProgram(caller) || caller === null || caller === 'node' ? 'kept' : undefined;
    case 'gc':
      return caller === 'gc' ? undefined : role;
    case 'regexp':
      // The code of one expression is named after its pattern.
      if (category !== 'native' && category !== 'node') return 'kept';
      return inEngine ? undefined : role;
    case 'compile':
    case 'json':
      return inEngine ? undefined : role;
    default:
      return undefined;
  }
}
