gdb -batch -nx -ex 'break handle_request' -ex run -ex 'gcore core.1234' ./server
