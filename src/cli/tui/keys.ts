/* eslint-disable no-control-regex -- keys arrive as control characters */

/** A character as typed, or a name of more than one character, such as 'up' or 'ctrl-c'. */
export type Key = string;

/** How long to wait after an escape byte. It is a key by itself, but it also starts the sequences of other keys. */
const ESCAPE_MS = 50;
const LONGEST_SEQUENCE = 32;

/** CSI (with the Linux console's second bracket), SS3, or one character. */
const ONE_KEY = /\x1b\[\[?[0-?]*[ -/]*[@-~]|\x1bO[@-~]|[^]/gu;
const UNFINISHED = /\x1b(\[\[?[0-?]*[ -/]*|O)?$/;

const NAMES: Partial<Record<string, Key>> = {
  ...{ A: 'up', B: 'down', C: 'right', D: 'left', H: 'home', F: 'end', M: 'enter', P: 'f1', Z: 'shift-tab' },
  ...{ '1~': 'home', '7~': 'home', '4~': 'end', '8~': 'end', '5~': 'page-up', '6~': 'page-down' },
  ...{ '11~': 'f1', '[A': 'f1' },
  ...{ '\r': 'enter', '\n': 'enter', '\t': 'tab', '\x1b': 'escape', '\x7f': 'backspace', '\b': 'backspace' },
};

function nameOf(typed: string): Key {
  // Modifiers make no difference here.
  if (typed.length > 2) return NAMES[typed.slice(2).replace(/^1;\d+(?=[A-Z])|;\d+/, '')] ?? 'unknown';
  if (typed >= ' ' && typed !== '\x7f') return typed;
  return NAMES[typed] ?? `ctrl-${String.fromCharCode(typed.charCodeAt(0) + 0x40).toLowerCase()}`;
}

export const isCharacter = (key: Key): boolean => /^.$/su.test(key);

/** Returns a function that decodes terminal input, which may arrive in pieces of any size. */
export function keyDecoder(onKeys: (keys: Key[]) => void): (text: string) => void {
  let held = '';
  let timer: NodeJS.Timeout | undefined;
  return (text) => {
    clearTimeout(timer);
    const all = held + text;
    held = UNFINISHED.exec(all.slice(-LONGEST_SEQUENCE))?.[0] ?? '';
    if (held !== '') {
      timer = setTimeout(() => {
        const keys = held === '\x1b' ? ['escape'] : [];
        held = '';
        onKeys(keys);
      }, ESCAPE_MS).unref();
    }
    onKeys((all.slice(0, all.length - held.length).match(ONE_KEY) ?? []).map(nameOf));
  };
}
