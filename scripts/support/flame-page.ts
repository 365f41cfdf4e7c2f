// Makes the template that src/profile/flame/html.ts fills: the page with its script, styles and licences inlined.
import { buildSync } from 'esbuild';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../bootstrap/shell';

const SOURCE = join(ROOT, 'src/profile/flame/page');

function bundle(entry: string): { code: string; inputs: string[] } {
  const { outputFiles, metafile } = buildSync({
    entryPoints: [join(SOURCE, entry)],
    absWorkingDir: ROOT,
    bundle: true,
    minify: true,
    target: 'es2022',
    // The page has styles of its own for the viewer.
    loader: { '.css': entry.endsWith('.css') ? 'css' : 'empty' },
    write: false,
    metafile: true,
  });
  return { code: outputFiles[0]?.text ?? '', inputs: Object.keys(metafile.inputs) };
}

function licences(inputs: readonly string[]): string {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const read = (file: string): string => readFileSync(join(ROOT, folder, file), 'utf8');
    const { name, version } = JSON.parse(read('package.json')) as { name: string; version: string };
    return `${name} ${version}\n\n${read('LICENSE').trim()}`;
  });
  return `<!--\nThis page includes the following software.\n\n${notices.join('\n\n\n').replaceAll('-->', '-- >')}\n-->`;
}

export function buildFlamePage(dist: string): void {
  const script = bundle('main.ts');
  const hash = createHash('sha256').update(script.code).digest('base64');
  // The browser itself then refuses any request, and any script but ours.
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'`;
  const page = readFileSync(join(SOURCE, 'page.html'), 'utf8')
    .replace('<!--policy-->', `<meta http-equiv="Content-Security-Policy" content="${policy}" />`)
    .replace('<!--style-->', () => `<style>${bundle('style.css').code}</style>`)
    .replace('<!--script-->', () => `<script>${script.code}</script>\n${licences(script.inputs)}`);
  writeFileSync(join(dist, 'profile/flame/template.html'), page);
}
