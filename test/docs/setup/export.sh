perf-node record --off-cpu -o waits.data -- node app.js
