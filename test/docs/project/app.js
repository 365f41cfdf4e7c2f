function work() {
  const { user } = process.cpuUsage();
  while (process.cpuUsage().user < user + 30_000) JSON.parse(JSON.stringify(process.versions));
}

module.exports = { work };
if (require.main === module) setTimeout(work, 20);
