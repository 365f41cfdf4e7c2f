import { closeSync, existsSync, readdirSync, readFileSync } from 'node:fs';

const O_CLOEXEC = 0o2000000;

/** Closes descriptors that the caller's shell left open and a test would inherit. Node's own are close-on-exec. */
export function closeStrayDescriptors(): void {
  for (const fd of readdirSync('/proc/self/fdinfo').map(Number)) {
    const info = `/proc/self/fdinfo/${fd}`;
    // One entry was the descriptor of the directory listing itself, which is closed by now.
    if (fd <= 2 || !existsSync(info)) continue;
    const [, flags = ''] = /^flags:\s*(\d+)/m.exec(readFileSync(info, 'utf8')) ?? [];
    if (!(parseInt(flags, 8) & O_CLOEXEC)) closeSync(fd);
  }
}
