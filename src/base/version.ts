export function packageVersion(): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is outside src/, and a bundler takes it along
  return (require('../../package.json') as { version: string }).version;
}
