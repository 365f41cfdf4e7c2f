mkdir root-of-the-server
cp /proc/kallsyms kallsyms
