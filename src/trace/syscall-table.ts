/**
 * Linux's system calls, up to 6.18. Each line has a name, its number on x86-64 and on arm64, and its arguments as the
 * kernel names them, or ? where they are not described. What follows a colon says how to show the argument, and is a
 * key of the formats in arguments.ts. Without one it is an int.
 */
export const SYSCALL_TABLE = `\
read 0 63 fd:fd buf:x count:l
write 1 64 fd:fd buf:x count:l
open 2 - filename:path flags:open mode:o
close 3 57 fd:fd
stat 4 - filename:path statbuf:x
fstat 5 80 fd:fd statbuf:x
lstat 6 - filename:path statbuf:x
poll 7 - ufds:x nfds:u timeout_msecs
lseek 8 62 fd:fd offset:l whence:seek
mmap 9 222 addr:x len:l prot:prot flags:map fd:fd off:l
mprotect 10 226 start:x len:l prot:prot
munmap 11 215 addr:x len:l
brk 12 214 brk:x
rt_sigaction 13 134 sig:signal act:x oact:x sigsetsize:l
rt_sigprocmask 14 135 how:sigmask nset:x oset:x sigsetsize:l
rt_sigreturn 15 139
ioctl 16 29 fd:fd cmd:ioctl arg:x
pread64 17 67 fd:fd buf:x count:l pos:l
pwrite64 18 68 fd:fd buf:x count:l pos:l
readv 19 65 fd:fd vec:x vlen:l
writev 20 66 fd:fd vec:x vlen:l
access 21 - filename:path mode:access
pipe 22 - fildes:x
select 23 - n inp:x outp:x exp:x tvp:x
sched_yield 24 124
mremap 25 216 addr:x old_len:l new_len:l flags:remap new_addr:x
msync 26 227 start:x len:l flags:bits
mincore 27 232 start:x len:l vec:x
madvise 28 233 start:x len_in:l behavior:advice
shmget 29 194 key size:l shmflg
shmat 30 196 shmid shmaddr:x shmflg
shmctl 31 195 shmid cmd buf:x
dup 32 23 fildes:fd
dup2 33 - oldfd:fd newfd:fd
pause 34 -
nanosleep 35 101 rqtp:x rmtp:x
getitimer 36 102 which value:x
alarm 37 - seconds:u
setitimer 38 103 which value:x ovalue:x
getpid 39 172
sendfile 40 71 out_fd:fd in_fd:fd offset:x count:l
socket 41 198 family:family type:socket protocol
connect 42 203 fd:fd uservaddr:x addrlen
accept 43 202 fd:fd upeer_sockaddr:x upeer_addrlen:x
sendto 44 206 fd:fd buff:x len:l flags:msg addr:x addr_len
recvfrom 45 207 fd:fd ubuf:x size:l flags:msg addr:x addr_len:x
sendmsg 46 211 fd:fd msg:x flags:msg
recvmsg 47 212 fd:fd msg:x flags:msg
shutdown 48 210 fd:fd how:shutdown
bind 49 200 fd:fd umyaddr:x addrlen
listen 50 201 fd:fd backlog
getsockname 51 204 fd:fd usockaddr:x usockaddr_len:x
getpeername 52 205 fd:fd usockaddr:x usockaddr_len:x
socketpair 53 199 family:family type:socket protocol usockvec:x
setsockopt 54 208 fd:fd level optname optval:x optlen
getsockopt 55 209 fd:fd level optname optval:x optlen:x
clone 56 220 clone_flags:clone newsp:x parent_tidptr:x child_tidptr:x tls:x
fork 57 -
vfork 58 -
execve 59 221 filename:path argv:x envp:x
exit 60 93 error_code
wait4 61 260 upid stat_addr:x options:wait ru:x
kill 62 129 pid sig:signal
uname 63 160 name:x
semget 64 190 key nsems semflg
semop 65 193 semid tsops:x nsops:u
semctl 66 191 semid semnum cmd arg:x
shmdt 67 197 shmaddr:x
msgget 68 186 key msgflg
msgsnd 69 189 msqid msgp:x msgsz:l msgflg
msgrcv 70 188 msqid msgp:x msgsz:l msgtyp:l msgflg
msgctl 71 187 msqid cmd buf:x
fcntl 72 25 fd:fd cmd:fcntl arg:x
flock 73 32 fd:fd cmd:lock
fsync 74 82 fd:fd
fdatasync 75 83 fd:fd
truncate 76 45 path:path length:l
ftruncate 77 46 fd:fd length:l
getdents 78 - fd:fd dirent:x count:u
getcwd 79 17 buf:x size:l
chdir 80 49 filename:path
fchdir 81 50 fd:fd
rename 82 - oldname:path newname:path
mkdir 83 - pathname:path mode:o
rmdir 84 - pathname:path
creat 85 - pathname:path mode:o
link 86 - oldname:path newname:path
unlink 87 - pathname:path
symlink 88 - oldname:path newname:path
readlink 89 - path:path buf:x bufsiz
chmod 90 - filename:path mode:o
fchmod 91 52 fd:fd mode:o
chown 92 - filename:path user:u group:u
fchown 93 55 fd:fd user:u group:u
lchown 94 - filename:path user:u group:u
umask 95 166 mask:o
gettimeofday 96 169 tv:x tz:x
getrlimit 97 163 resource:limit rlim:x
getrusage 98 165 who ru:x
sysinfo 99 179 info:x
times 100 153 tbuf:x
ptrace 101 117 request:l pid:l addr:x data:l
getuid 102 174
syslog 103 116 type buf:x len
getgid 104 176
setuid 105 146 uid:u
setgid 106 144 gid:u
geteuid 107 175
getegid 108 177
setpgid 109 154 pid pgid
getppid 110 173
getpgrp 111 -
setsid 112 157
setreuid 113 145 ruid:u euid:u
setregid 114 143 rgid:u egid:u
getgroups 115 158 gidsetsize grouplist:x
setgroups 116 159 gidsetsize grouplist:x
setresuid 117 147 ruid:u euid:u suid:u
getresuid 118 148 ruidp:x euidp:x suidp:x
setresgid 119 149 rgid:u egid:u sgid:u
getresgid 120 150 rgidp:x egidp:x sgidp:x
getpgid 121 155 pid
setfsuid 122 151 uid:u
setfsgid 123 152 gid:u
getsid 124 156 pid
capget 125 90 header:x dataptr:x
capset 126 91 header:x data
rt_sigpending 127 136 uset:x sigsetsize:l
rt_sigtimedwait 128 137 uthese:x uinfo:x uts:x sigsetsize:l
rt_sigqueueinfo 129 138 pid sig:signal uinfo:x
rt_sigsuspend 130 133 unewset:x sigsetsize:l
sigaltstack 131 132 uss:x uoss:x
utime 132 - filename:path times:x
mknod 133 - filename:path mode:o dev:u
uselib 134 - ?
personality 135 92 personality:u
ustat 136 - dev:u ubuf:x
statfs 137 43 pathname:path buf:x
fstatfs 138 44 fd:fd buf:x
sysfs 139 - option arg1:x arg2:x
getpriority 140 141 which who
setpriority 141 140 which who niceval
sched_setparam 142 118 pid param:x
sched_getparam 143 121 pid param:x
sched_setscheduler 144 119 pid policy param:x
sched_getscheduler 145 120 pid
sched_get_priority_max 146 125 policy
sched_get_priority_min 147 126 policy
sched_rr_get_interval 148 127 pid interval:x
mlock 149 228 start:x len:l
munlock 150 229 start:x len:l
mlockall 151 230 flags:bits
munlockall 152 231
vhangup 153 58
modify_ldt 154 - func ptr:x bytecount:l
pivot_root 155 41 new_root:path put_old:path
_sysctl 156 - ?
prctl 157 167 option arg2:x arg3:x arg4:x arg5:x
arch_prctl 158 - option arg2:x
adjtimex 159 171 txc_p:x
setrlimit 160 164 resource:limit rlim:x
chroot 161 51 filename:path
sync 162 81
acct 163 89 name:path
settimeofday 164 170 tv:x tz:x
mount 165 40 dev_name:x dir_name:path type:x flags:x data:x
umount2 166 39 name:path flags:bits
swapon 167 224 specialfile:path swap_flags:bits
swapoff 168 225 specialfile:path
reboot 169 142 magic1 magic2 cmd:u arg:x
sethostname 170 161 name:x len
setdomainname 171 162 name:x len
iopl 172 - level:u
ioperm 173 - from:l num:l turn_on
create_module 174 - ?
init_module 175 105 ?
delete_module 176 106 ?
get_kernel_syms 177 - ?
query_module 178 - ?
quotactl 179 60 cmd:u special:x id addr:x
nfsservctl 180 42 ?
getpmsg 181 - ?
putpmsg 182 - ?
afs_syscall 183 - ?
tuxcall 184 - ?
security 185 - ?
gettid 186 178
readahead 187 213 fd:fd offset:l count:l
setxattr 188 5 pathname:path name:x value:x size:l flags:bits
lsetxattr 189 6 pathname:path name:x value:x size:l flags:bits
fsetxattr 190 7 fd:fd name:x value:x size:l flags:bits
getxattr 191 8 pathname:path name:x value:x size:l
lgetxattr 192 9 pathname:path name:x value:x size:l
fgetxattr 193 10 fd:fd name:x value:x size:l
listxattr 194 11 pathname:path list:x size:l
llistxattr 195 12 pathname:path list:x size:l
flistxattr 196 13 fd:fd list:x size:l
removexattr 197 14 pathname:path name:x
lremovexattr 198 15 pathname:path name:x
fremovexattr 199 16 fd:fd name:x
tkill 200 130 pid sig:signal
time 201 - tloc:x
futex 202 98 uaddr:x op:futex val:u utime:x uaddr2:x val3:u
sched_setaffinity 203 122 pid len:u user_mask_ptr:x
sched_getaffinity 204 123 pid len:u user_mask_ptr:x
set_thread_area 205 - ?
io_setup 206 0 nr_events:u ctxp:x
io_destroy 207 1 ctx:l
io_getevents 208 4 ctx_id:l min_nr:l nr:l events:x timeout:x
io_submit 209 2 ctx_id:l nr:l iocbpp:x
io_cancel 210 3 ctx_id:l iocb:x result:x
get_thread_area 211 - ?
lookup_dcookie 212 18 ?
epoll_create 213 - size
epoll_ctl_old 214 - ?
epoll_wait_old 215 - ?
remap_file_pages 216 234 start:x size:l prot:prot pgoff:l flags:x
getdents64 217 61 fd:fd dirent:x count:u
set_tid_address 218 96 tidptr:x
restart_syscall 219 128
semtimedop 220 192 semid tsops:x nsops:u timeout:x
fadvise64 221 223 fd:fd offset:l len:l advice
timer_create 222 107 which_clock:clock timer_event_spec:x created_timer_id:x
timer_settime 223 110 timer_id flags:bits new_setting:x old_setting:x
timer_gettime 224 108 timer_id setting:x
timer_getoverrun 225 109 timer_id
timer_delete 226 111 timer_id
clock_settime 227 112 which_clock:clock tp:x
clock_gettime 228 113 which_clock:clock tp:x
clock_getres 229 114 which_clock:clock tp:x
clock_nanosleep 230 115 which_clock:clock flags:bits rqtp:x rmtp:x
exit_group 231 94 error_code
epoll_wait 232 - epfd:fd events:x maxevents timeout
epoll_ctl 233 21 epfd:fd op:epoll fd:fd event:x
tgkill 234 131 tgid pid sig:signal
utimes 235 - filename:path utimes:x
vserver 236 - ?
mbind 237 235 start:x len:l mode:l nmask:x maxnode:l flags:bits
set_mempolicy 238 237 mode nmask:x maxnode:l
get_mempolicy 239 236 policy:x nmask:x maxnode:l addr:x flags:x
mq_open 240 180 u_name:x oflag:open mode:o u_attr:x
mq_unlink 241 181 u_name:x
mq_timedsend 242 182 mqdes u_msg_ptr:x msg_len:l msg_prio:u u_abs_timeout:x
mq_timedreceive 243 183 mqdes u_msg_ptr:x msg_len:l u_msg_prio:x u_abs_timeout:x
mq_notify 244 184 mqdes u_notification:x
mq_getsetattr 245 185 mqdes u_mqstat:x u_omqstat:x
kexec_load 246 104 ?
waitid 247 95 which upid infop:x options:wait ru:x
add_key 248 217 _type:x _description:x _payload:x plen:l ringid
request_key 249 218 _type:x _description:x _callout_info:x destringid
keyctl 250 219 option arg2:x arg3:x arg4:x arg5:x
ioprio_set 251 30 which who ioprio
ioprio_get 252 31 which who
inotify_init 253 -
inotify_add_watch 254 27 fd:fd pathname:path mask:u
inotify_rm_watch 255 28 fd:fd wd
migrate_pages 256 238 pid maxnode:l old_nodes:x new_nodes:x
openat 257 56 dfd:fd filename:path flags:open mode:o
mkdirat 258 34 dfd:fd pathname:path mode:o
mknodat 259 33 dfd:fd filename:path mode:o dev:u
fchownat 260 54 dfd:fd filename:path user:u group:u flag:at
futimesat 261 - dfd:fd filename:path utimes:x
newfstatat 262 79 dfd:fd filename:path statbuf:x flag:at
unlinkat 263 35 dfd:fd pathname:path flag:unlink
renameat 264 38 olddfd:fd oldname:path newdfd:fd newname:path
linkat 265 37 olddfd:fd oldname:path newdfd:fd newname:path flags:at
symlinkat 266 36 oldname:path newdfd:fd newname:path
readlinkat 267 78 dfd:fd pathname:path buf:x bufsiz
fchmodat 268 53 dfd:fd filename:path mode:o
faccessat 269 48 dfd:fd filename:path mode:access
pselect6 270 72 n inp:x outp:x exp:x tsp:x sig:x
ppoll 271 73 ufds:x nfds:u tsp:x sigmask:x sigsetsize:l
unshare 272 97 unshare_flags:clone
set_robust_list 273 99 head:x len:l
get_robust_list 274 100 pid head_ptr:x len_ptr:x
splice 275 76 fd_in:fd off_in:x fd_out:fd off_out:x len:l flags:bits
tee 276 77 fdin:fd fdout:fd len:l flags:bits
sync_file_range 277 84 fd:fd offset:l nbytes:l flags:bits
vmsplice 278 75 fd:fd uiov:x nr_segs:l flags:bits
move_pages 279 239 pid nr_pages:l pages:x nodes:x status:x flags:bits
utimensat 280 88 dfd:fd filename:path utimes:x flags:at
epoll_pwait 281 22 epfd:fd events:x maxevents timeout sigmask:x sigsetsize:l
signalfd 282 - ufd:fd user_mask:x sizemask:l
timerfd_create 283 85 clockid:clock flags:new
eventfd 284 - count:u
fallocate 285 47 fd:fd mode offset:l len:l
timerfd_settime 286 86 ufd:fd flags:bits utmr:x otmr:x
timerfd_gettime 287 87 ufd:fd otmr:x
accept4 288 242 fd:fd upeer_sockaddr:x upeer_addrlen:x flags:new
signalfd4 289 74 ufd:fd user_mask:x sizemask:l flags:new
eventfd2 290 19 count:u flags:new
epoll_create1 291 20 flags:new
dup3 292 24 oldfd:fd newfd:fd flags:new
pipe2 293 59 fildes:x flags:new
inotify_init1 294 26 flags:new
preadv 295 69 fd:fd vec:x vlen:l pos_l:l pos_h:l
pwritev 296 70 fd:fd vec:x vlen:l pos_l:l pos_h:l
rt_tgsigqueueinfo 297 240 tgid pid sig:signal uinfo:x
perf_event_open 298 241 attr_uptr:x pid cpu group_fd:fd flags:x
recvmmsg 299 243 fd:fd mmsg:x vlen:u flags:msg timeout:x
fanotify_init 300 262 flags:bits event_f_flags:bits
fanotify_mark 301 263 fanotify_fd:fd flags:bits mask:l dfd:fd pathname:path
prlimit64 302 261 pid resource:limit new_rlim:x old_rlim:x
name_to_handle_at 303 264 dfd:fd name:path handle:x mnt_id:x flag:at
open_by_handle_at 304 265 mountdirfd:fd handle:x flags:open
clock_adjtime 305 266 which_clock:clock utx:x
syncfs 306 267 fd:fd
sendmmsg 307 269 fd:fd mmsg:x vlen:u flags:msg
setns 308 268 fd:fd flags:bits
getcpu 309 168 cpup:x nodep:x unused:x
process_vm_readv 310 270 pid lvec:x liovcnt:l rvec:x riovcnt:l flags:x
process_vm_writev 311 271 pid lvec:x liovcnt:l rvec:x riovcnt:l flags:x
kcmp 312 272 pid1 pid2 type idx1:l idx2:l
finit_module 313 273 ?
sched_setattr 314 274 pid uattr:x flags:bits
sched_getattr 315 275 pid uattr:x usize:u flags:bits
renameat2 316 276 olddfd:fd oldname:path newdfd:fd newname:path flags:bits
seccomp 317 277 op:u flags:bits uargs:x
getrandom 318 278 ubuf:x len:l flags:random
memfd_create 319 279 uname:x flags:bits
kexec_file_load 320 294 ?
bpf 321 280 cmd uattr:x size:u
execveat 322 281 fd:fd filename:path argv:x envp:x flags:at
userfaultfd 323 282 flags:bits
membarrier 324 283 cmd flags:bits cpu_id
mlock2 325 284 start:x len:l flags:bits
copy_file_range 326 285 fd_in:fd off_in:x fd_out:fd off_out:x len:l flags:bits
preadv2 327 286 fd:fd vec:x vlen:l pos_l:l pos_h:l flags:bits
pwritev2 328 287 fd:fd vec:x vlen:l pos_l:l pos_h:l flags:bits
pkey_mprotect 329 288 start:x len:l prot:prot pkey
pkey_alloc 330 289 flags:x init_val:l
pkey_free 331 290 pkey
statx 332 291 dfd:fd filename:path flags:at mask:x buffer:x
io_pgetevents 333 292 ctx_id:l min_nr:l nr:l events:x timeout:x usig:x
rseq 334 293 rseq:x rseq_len:u flags:bits sig:u
uretprobe 335 -
pidfd_send_signal 424 424 pidfd:fd sig:signal info:x flags:bits
io_uring_setup 425 425 entries:u params:x
io_uring_enter 426 426 fd:fd to_submit:u min_complete:u flags:bits argp:x argsz:l
io_uring_register 427 427 fd:fd opcode:u arg:x nr_args:u
open_tree 428 428 dfd:fd filename:path flags:bits
move_mount 429 429 from_dfd:fd from_pathname:path to_dfd:fd to_pathname:path flags:bits
fsopen 430 430 _fs_name:x flags:bits
fsconfig 431 431 fd:fd cmd:u _key:x _value:x aux
fsmount 432 432 fs_fd:fd flags:bits attr_flags:bits
fspick 433 433 dfd:fd path:path flags:bits
pidfd_open 434 434 pid flags:bits
clone3 435 435 uargs:x size:l
close_range 436 436 fd:u max_fd:u flags:bits
openat2 437 437 dfd:fd filename:path how:x usize:l
pidfd_getfd 438 438 pidfd:fd fd:fd flags:bits
faccessat2 439 439 dfd:fd filename:path mode:access flags:eaccess
process_madvise 440 440 pidfd:fd vec:x vlen:l behavior flags:bits
epoll_pwait2 441 441 epfd:fd events:x maxevents timeout:x sigmask:x sigsetsize:l
mount_setattr 442 442 dfd:fd path:path flags:bits uattr:x usize:l
quotactl_fd 443 443 fd:fd cmd:u id addr:x
landlock_create_ruleset 444 444 attr:x size:l flags:bits
landlock_add_rule 445 445 ruleset_fd:fd rule_type rule_attr:x flags:bits
landlock_restrict_self 446 446 ruleset_fd:fd flags:bits
memfd_secret 447 447 flags:bits
process_mrelease 448 448 pidfd:fd flags:bits
futex_waitv 449 449 waiters:x nr_futexes:u flags:bits timeout:x clockid:clock
set_mempolicy_home_node 450 450 start:x len:l home_node:l flags:x
cachestat 451 451 fd:fd cstat_range:x cstat:x flags:bits
fchmodat2 452 452 dfd:fd filename:path mode:o flags:at
map_shadow_stack 453 453 ?
futex_wake 454 454 uaddr:x mask:l nr flags:bits
futex_wait 455 455 uaddr:x val:l mask:l flags:bits timeout:x clockid:clock
futex_requeue 456 456 waiters:x flags:bits nr_wake nr_requeue
statmount 457 457 req:x buf:x bufsize:l flags:bits
listmount 458 458 req:x mnt_ids:x nr_mnt_ids:l flags:bits
lsm_get_self_attr 459 459 attr:u ctx:x size:x flags:bits
lsm_set_self_attr 460 460 attr:u ctx:x size:u flags:bits
lsm_list_modules 461 461 ids:x size:x flags:bits
mseal 462 462 start:x len:l flags:x
setxattrat 463 463 dfd:fd pathname:path at_flags:bits name:x uargs:x usize:l
getxattrat 464 464 dfd:fd pathname:path at_flags:bits name:x uargs:x usize:l
listxattrat 465 465 dfd:fd pathname:path at_flags:bits list:x size:l
removexattrat 466 466 dfd:fd pathname:path at_flags:bits name:x
open_tree_attr 467 467 dfd:fd filename:path flags:bits uattr:x usize:l
file_getattr 468 468 dfd:fd filename:path ufattr:x usize:l at_flags:bits
file_setattr 469 469 dfd:fd filename:path ufattr:x usize:l at_flags:bits`;
