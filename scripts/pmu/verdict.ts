/** Why the guest's console output does not show that the file passed, if it does not. QEMU's status never tells. */
export function failureOf(file: string, consoleOutput: string): string | undefined {
  const start = consoleOutput.indexOf(`# ${file}\n`);
  if (start < 0) return 'never started';
  const [report = '', rest] = consoleOutput.slice(start).split(`# ${file} ended with status `);
  if (rest === undefined) return 'never ended';
  if (!rest.startsWith('0\n')) return 'failed';
  return /^ℹ pass [1-9]/m.test(report) ? undefined : 'passed no test';
}
