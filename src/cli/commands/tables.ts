import { invalidArgument } from '../../base/errors';
import { jsonText } from '../../base/json-text';
import { vendorTables } from '../../events/tables/api';
import { hint, print } from '../io/output';
import { defineCommand } from '../options/command';
import { tablesText } from '../text/tables-text';

/** The version of the JSON document. Adding a field does not change it. */
const VERSION = 1;

const list = defineCommand({
  summary: 'Show where tables are found, and which is used for this CPU',
  usage: ['tables list [--json]'],
  options: { json: { help: 'Print one JSON document, with what vendorTables.list() returns' } },
  run(args) {
    const found = vendorTables.list();
    print(args.flag('json') ? `${jsonText({ version: VERSION, ...found }, 2)}\n` : tablesText(found));
    return 0;
  },
});

const add = defineCommand({
  summary: 'Keep a copy of the tables in a kernel tree, its tarball or a pmu-events folder',
  usage: ['tables add <path>'],
  options: {},
  operands: 'file',
  async run({ operands: [path, extra] }) {
    if (path === undefined || extra !== undefined) throw invalidArgument('tables add takes one path');
    print(tablesText(await vendorTables.add(path)));
    return 0;
  },
});

const remove = defineCommand({
  summary: 'Delete the copy that `tables add` made',
  usage: ['tables remove'],
  options: {},
  async run() {
    if (!(await vendorTables.remove())) hint('No tables had been added.');
    return 0;
  },
});

export const command = defineCommand({
  ...list,
  summary: "Manage the tables of vendors' events and metrics",
  usage: ['tables [list | add <path> | remove]'],
  subcommands: { list, add, remove },
});
