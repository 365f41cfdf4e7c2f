// The names of the kernel's constants. Each table is a prefix, and then names with their values in hex. A name without
// a value has the one after its predecessor's, or in a table of bits the next bit.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';

export interface Names {
  prefix: string;
  byValue: Map<number, string>;
}

function table(text: string, first: number, next: (value: number) => number): Names {
  const [prefix = '', ...words] = text.split(/\s+/);
  const byValue = new Map<number, string>();
  let value = first;
  for (const word of words) {
    const [name = '', given] = word.split('=');
    if (given) value = parseInt(given, 16);
    byValue.set(value, name);
    value = next(value);
  }
  return { prefix, byValue };
}

const choices = (text: string): Names => table(text, 0, (value) => value + 1);
const bits = (text: string): Names => table(text, 1, (value) => value * 2);

/** A name for several bits comes before those of its parts. */
const openBits = (tmpfile: string, ownBits: string): Names =>
  bits(`O_ TMPFILE=${tmpfile} SYNC=101000 CREAT=40 EXCL NOCTTY TRUNC APPEND NONBLOCK DSYNC ASYNC ${ownBits} NOATIME
    CLOEXEC PATH=200000`);

export const OPEN_BITS = {
  x64: openBits('410000', 'DIRECT LARGEFILE DIRECTORY NOFOLLOW'),
  arm64: openBits('404000', 'DIRECTORY NOFOLLOW DIRECT LARGEFILE'),
};

export const BITS = {
  access: bits('_OK X W R'),
  at: bits('AT_ SYMLINK_NOFOLLOW=100 SYMLINK_FOLLOW=400 NO_AUTOMOUNT EMPTY_PATH STATX_FORCE_SYNC STATX_DONT_SYNC'),
  clone: bits(`CLONE_ VM=100 FS FILES SIGHAND PIDFD PTRACE VFORK PARENT THREAD NEWNS SYSVSEM SETTLS PARENT_SETTID
    CHILD_CLEARTID DETACHED UNTRACED CHILD_SETTID NEWCGROUP NEWUTS NEWIPC NEWUSER NEWPID NEWNET IO`),
  eaccess: bits('AT_ SYMLINK_NOFOLLOW=100 EACCESS EMPTY_PATH=1000'),
  futex: bits('FUTEX_ PRIVATE_FLAG=80 CLOCK_REALTIME'),
  lock: bits('LOCK_ SH EX NB UN'),
  map: bits(`MAP_ SHARED_VALIDATE=3 SHARED=1 PRIVATE FIXED=10 ANONYMOUS 32BIT GROWSDOWN=100 DENYWRITE=800 EXECUTABLE
    LOCKED NORESERVE POPULATE NONBLOCK STACK HUGETLB SYNC FIXED_NOREPLACE`),
  msg: bits(`MSG_ OOB PEEK DONTROUTE CTRUNC PROBE TRUNC DONTWAIT EOR WAITALL FIN SYN CONFIRM RST ERRQUEUE NOSIGNAL MORE
    WAITFORONE ZEROCOPY=4000000 FASTOPEN=20000000 CMSG_CLOEXEC`),
  new: bits('O_ NONBLOCK=800 CLOEXEC=80000'),
  prot: bits('PROT_ READ WRITE EXEC SEM GROWSDOWN=1000000 GROWSUP'),
  random: bits('GRND_ NONBLOCK RANDOM INSECURE'),
  remap: bits('MREMAP_ MAYMOVE FIXED DONTUNMAP'),
  socket: bits('SOCK_ NONBLOCK=800 CLOEXEC=80000'),
  unlink: bits('AT_ REMOVEDIR=200'),
  wait: bits('W NOHANG UNTRACED EXITED CONTINUED NOWAIT=1000000'),
};

export const CHOICES = {
  advice: choices(`MADV_ NORMAL RANDOM SEQUENTIAL WILLNEED DONTNEED FREE=8 REMOVE DONTFORK DOFORK MERGEABLE UNMERGEABLE
    HUGEPAGE NOHUGEPAGE DONTDUMP DODUMP WIPEONFORK KEEPONFORK COLD PAGEOUT POPULATE_READ POPULATE_WRITE`),
  clock: choices(`CLOCK_ REALTIME MONOTONIC PROCESS_CPUTIME_ID THREAD_CPUTIME_ID MONOTONIC_RAW REALTIME_COARSE
    MONOTONIC_COARSE BOOTTIME REALTIME_ALARM BOOTTIME_ALARM TAI=b`),
  epoll: choices('EPOLL_CTL_ ADD=1 DEL MOD'),
  family: choices('AF_ UNSPEC LOCAL INET INET6=a NETLINK=10 PACKET ALG=26 VSOCK=28'),
  fcntl: choices(`F_ DUPFD GETFD SETFD GETFL SETFL GETLK SETLK SETLKW SETOWN GETOWN SETSIG GETSIG OFD_GETLK=24 OFD_SETLK
    OFD_SETLKW SETLEASE=400 GETLEASE NOTIFY DUPFD_CLOEXEC=406 SETPIPE_SZ GETPIPE_SZ ADD_SEALS GET_SEALS`),
  futex: choices(`FUTEX_ WAIT WAKE FD REQUEUE CMP_REQUEUE WAKE_OP LOCK_PI UNLOCK_PI TRYLOCK_PI WAIT_BITSET WAKE_BITSET
    WAIT_REQUEUE_PI CMP_REQUEUE_PI LOCK_PI2`),
  ioctl: choices(` TCGETS=5401 TCSETS TCSETSW TCSETSF TIOCSCTTY=540e TIOCGPGRP TIOCSPGRP TIOCOUTQ TIOCGWINSZ=5413
    TIOCSWINSZ FIONREAD=541b FIONBIO=5421 FIONCLEX=5450 FIOCLEX FIOASYNC FICLONE=40049409`),
  limit: choices(`RLIMIT_ CPU FSIZE DATA STACK CORE RSS NPROC NOFILE MEMLOCK AS LOCKS SIGPENDING MSGQUEUE NICE RTPRIO
    RTTIME`),
  open: choices('O_ RDONLY WRONLY RDWR'),
  seek: choices('SEEK_ SET CUR END DATA HOLE'),
  shutdown: choices('SHUT_ RD WR RDWR'),
  sigmask: choices('SIG_ BLOCK UNBLOCK SETMASK'),
  signal:
    choices(`SIG HUP=1 INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP
    TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS`),
  socket: choices('SOCK_ STREAM=1 DGRAM RAW RDM SEQPACKET'),
};

/** A tracer sees these where a signal interrupts a call. The program does not. */
const RESTARTS = choices('E RESTARTSYS=200 RESTARTNOINTR RESTARTNOHAND RESTART_RESTARTBLOCK=204');
const MESSAGES = new Map([...getSystemErrorMap().values(), ['ECHILD', 'no child processes']]);
/** Of two names for one number, the first is the usual one. */
const ERRNO_NAMES = new Map(
  Object.entries(constants.errno)
    .map(([name, errno]) => [errno, name] as const)
    .reverse(),
);

export function errnoName(errno: number): string {
  const restart = RESTARTS.byValue.get(errno);
  if (restart) return `E${restart}`;
  return ERRNO_NAMES.get(errno) ?? getSystemErrorMap().get(-errno)?.[0] ?? `E${errno}`;
}

export function errnoMessage(name: string): string | undefined {
  const message = name.startsWith('ERESTART') ? 'interrupted by a signal' : MESSAGES.get(name);
  return message && message.charAt(0).toUpperCase() + message.slice(1);
}
