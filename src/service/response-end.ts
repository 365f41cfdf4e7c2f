import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** One listener serves all of a connection, since Node would print a warning at the eleventh. */
const waiting = new WeakMap<Socket, Set<() => void>>();

function waitingOn(socket: Socket): Set<() => void> {
  const known = waiting.get(socket);
  if (known) return known;
  const listeners = new Set<() => void>();
  waiting.set(socket, listeners);
  socket.once('close', () => {
    for (const listener of listeners) listener();
  });
  return listeners;
}

/** Calls back once, never synchronously: after the last byte, or when the client has left. */
export function whenOver(request: IncomingMessage, response: ServerResponse, callback: () => void): void {
  const socket = request.socket as Socket | undefined;
  // The client may have left while earlier middleware ran, and then no 'close' event will come.
  if (response.closed || socket?.destroyed) {
    process.nextTick(callback);
  } else if (socket && response.socket === null) {
    // A pipelined response that still waits for the connection is not told when that closes.
    const listeners = waitingOn(socket);
    const once = (): void => {
      if (listeners.delete(once)) callback();
    };
    listeners.add(once);
    response.on('close', once);
  } else response.on('close', callback);
}
