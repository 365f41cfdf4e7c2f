const { EventFile } = require('../../dist/probe/event-file');
const { openTracefs } = require('../../dist/system/tracefs');

/** The lines of uprobe_events. A plain read can miss one while another test removes its own. */
const uprobeDefinitions = () => new EventFile(openTracefs(), 'uprobe').text().split('\n');

module.exports = { uprobeDefinitions };
