"""Shutting a process off from files, the network and other processes, on Linux.

Landlock decides which files it may open. A seccomp filter refuses the system calls that Landlock
does not see: sockets, new processes, signals, and changes to a file's mode or owner. Neither needs
any privilege, and neither can be undone.
"""

import ctypes
import errno
import os
import signal
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from nolcourse.notebooks.running.limits import FILE_MEGABYTES, MEGABYTE

FILES = "read and change your files, the solutions and the gradebook among them"
NETWORK = "reach the network"
PROCESSES = "start and signal other processes"

_SYSTEM = """/lib /lib64 /usr/lib /usr/lib64 /usr/local/lib /usr/share/fonts /usr/share/zoneinfo
/nix/store /etc/ld.so.cache /etc/localtime /etc/mime.types /dev/urandom /proc/self /proc/cpuinfo
/proc/meminfo /proc/stat /sys/devices/system/cpu"""

_REFUSED = """socket connect bind io_uring_setup fork vfork execve execveat ptrace process_vm_readv
process_vm_writev pidfd_open pidfd_send_signal tkill rt_sigqueueinfo rt_tgsigqueueinfo setpriority
ioprio_set sched_setaffinity sched_setscheduler sched_setparam sched_setattr migrate_pages
move_pages chmod fchmod fchmodat chown fchown lchown fchownat utime utimes utimensat futimesat
setxattr lsetxattr fsetxattr removexattr lremovexattr fremovexattr truncate fallocate shmget shmat
shmctl msgget msgsnd msgrcv msgctl semget semop semtimedop semctl mq_open mq_unlink memfd_create
add_key request_key keyctl unshare setns mount bpf perf_event_open open_by_handle_at
inotify_add_watch fanotify_init"""

# fchmodat2, setxattrat, removexattrat and file_setattr: too new for many a libseccomp to name.
_REFUSED_BY_NUMBER = (452, 463, 466, 469)

_SEES_TRUNCATION = 3  # the version of Landlock in Linux 6.2

_ALLOW, _ERRNO = 0x7FFF0000, 0x00050000
_NOT_EQUAL, _MASKED_EQUAL = 1, 7
_CLONE_THREAD, _CAP_DAC_READ_SEARCH = 0x10000, 1 << 2
_PR_SET_PDEATHSIG, _F_SETOWN, _F_SETOWN_EX = 1, 8, 15


class _Condition(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("comparison", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


def confine(scratch: Path, private: Iterable[Path]) -> list[str]:
    """Confine this process for good, and return what its code can still do that it should not.

    It may write in `scratch`, and read Python, the installed packages and the system's libraries,
    less anything under `private`.
    """
    if sys.platform != "linux":
        return [FILES, NETWORK, PROCESSES]
    try:
        seccomp = ctypes.CDLL("libseccomp.so.2")
    except OSError:
        seccomp = None
    _drop_capabilities()
    landlock = _restrict_files(scratch, [path.resolve() for path in private])
    if seccomp is not None and _restrict_calls(seccomp):
        return [] if landlock else [FILES]
    return [NETWORK, PROCESSES] if landlock >= _SEES_TRUNCATION else [FILES, NETWORK, PROCESSES]


def limit_resources(address_space: int) -> None:
    """Have the kernel refuse memory past `address_space` bytes, and outsize files."""
    if sys.platform != "linux":
        return
    import resource

    for kind, value in (
        (resource.RLIMIT_AS, address_space),
        (resource.RLIMIT_FSIZE, FILE_MEGABYTES * MEGABYTE),
        (resource.RLIMIT_NOFILE, 256),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError):  # the limit in force is lower already
            resource.setrlimit(kind, (value, value))


def end_with_parent() -> None:
    """Have the kernel kill this process when its parent ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)


def _readable() -> set[Path]:
    # Not all of sys.path: an editable install puts the whole course there, solutions included.
    paths = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    paths += [*site.getsitepackages(), *_SYSTEM.split(), str(Path(sys.base_prefix, "lib"))]
    paths += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    package = Path(__file__).resolve().parents[2]
    return {package} | {Path(path).resolve() for path in paths}


def _around(path: Path, private: list[Path]) -> Iterator[Path]:
    """Yield the largest parts of `path` that hold nothing private."""
    if path in private:
        return
    if not any(secret.is_relative_to(path) for secret in private):
        yield path
        return
    for child in path.iterdir():
        if not child.is_symlink():
            yield from _around(child, private)


def _restrict_files(scratch: Path, private: list[Path]) -> int:
    """Return the version of Landlock that now holds this process, or 0 if none does."""
    try:
        import landlockpy
        from landlockpy import AccessFS
    except ImportError:
        return 0
    if not landlockpy.supported():
        return 0
    read = AccessFS.READ_FILE | AccessFS.READ_DIR
    with landlockpy.Ruleset() as rules:
        for root in _readable():
            for path in _around(root, private):
                with suppress(OSError):  # not every system has every one of them
                    rules.allow_path(path, read if path.is_dir() else AccessFS.READ_FILE)
        rules.allow_path(os.devnull, AccessFS.READ_FILE | AccessFS.WRITE_FILE)
        special = AccessFS.MAKE_CHAR | AccessFS.MAKE_BLOCK | AccessFS.MAKE_SOCK | AccessFS.EXECUTE
        rules.allow_path(scratch, rules.handled_fs & ~special)
        rules.restrict()
    return landlockpy.abi_version()


def _drop_capabilities() -> None:
    """Give up root's powers, bar that of reading a Python that another user installed."""
    libc = ctypes.CDLL(None)
    header, sets = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    libc.capget(header, sets)
    kept = sets[0] & _CAP_DAC_READ_SEARCH
    libc.capset(header, (ctypes.c_uint32 * 6)(kept, kept))


def _restrict_calls(seccomp: ctypes.CDLL) -> bool:
    seccomp.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(seccomp.seccomp_init(_ALLOW))

    def refuse(call: str | int, *conditions: _Condition, error: int = errno.EPERM) -> None:
        if isinstance(call, str):
            call = seccomp.seccomp_syscall_resolve_name(call.encode())
        array = (_Condition * len(conditions))(*conditions)
        seccomp.seccomp_rule_add_array(context, _ERRNO | error, call, len(conditions), array)

    calls: list[str | int] = [*_REFUSED.split(), *_REFUSED_BY_NUMBER]
    for call in calls:
        refuse(call)
    refuse("clone3", error=errno.ENOSYS)  # the C library then uses clone, whose flags we can see
    refuse("clone", _Condition(0, _MASKED_EQUAL, _CLONE_THREAD, 0))
    # An older Landlock lets a file be emptied by opening it in a mode that does not write.
    refuse("openat2", error=errno.ENOSYS)  # its flags, too, are out of sight
    for call, flags in (("open", 1), ("openat", 2)):
        for mode in (os.O_RDONLY | os.O_TRUNC, os.O_ACCMODE | os.O_TRUNC):
            refuse(call, _Condition(flags, _MASKED_EQUAL, os.O_ACCMODE | os.O_TRUNC, mode))
    refuse("socketpair", _Condition(1, _MASKED_EQUAL, 0xE, 2))  # datagrams can go to any address
    refuse("prlimit64", _Condition(0, _NOT_EQUAL, 0, 0))
    refuse("prctl", _Condition(0, _MASKED_EQUAL, 0xFFFFFFFF, _PR_SET_PDEATHSIG))
    for command in (_F_SETOWN, _F_SETOWN_EX):
        refuse("fcntl", _Condition(1, _MASKED_EQUAL, 0xFFFFFFFF, command))
    for call in ("kill", "tgkill"):
        refuse(call, _Condition(0, _NOT_EQUAL, os.getpid(), 0))
    loaded = seccomp.seccomp_load(context) == 0
    seccomp.seccomp_release(context)
    return bool(loaded)
