const { renameSync, writeFileSync } = require('node:fs');
const { work } = require('./app');

setInterval(work, 40);
writeFileSync('server.draft', String(process.pid));
renameSync('server.draft', 'server.pid');
