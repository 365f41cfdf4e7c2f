gcc -g -O1 -Wl,--build-id -o server server.c
for file in before.data after.data; do perf-node record --no-buildid-cache --call-graph auto -o $file -- node app.js; done
cp after.data perf.data
