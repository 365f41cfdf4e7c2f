seq 2000 >data
