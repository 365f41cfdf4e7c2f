all:
	echo built >output

clean:
	rm -f output
