"""answer_syscall.py NUMBER ERRNO COMMAND...: runs the command with a system call that does nothing.

The call fails with ERRNO, or reports success if that is 0.
"""
import ctypes
import os
import struct
import sys

LOAD_WORD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
ALLOW, FAIL = 0x7FFF0000, 0x00050000
SET_NO_NEW_PRIVS, SET_SECCOMP, FILTER_MODE = 38, 22, 2

number, errno = int(sys.argv[1]), int(sys.argv[2])
steps = [(LOAD_WORD, 0, 0, 0), (JUMP_IF_EQUAL, 0, 1, number), (RETURN, 0, 0, FAIL | errno), (RETURN, 0, 0, ALLOW)]
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
program = struct.pack("HP", len(steps), ctypes.addressof(code))
libc = ctypes.CDLL(None)
zero = ctypes.c_ulong(0)
if libc.prctl(SET_NO_NEW_PRIVS, 1, zero, zero, zero) or libc.prctl(SET_SECCOMP, FILTER_MODE, program, zero, zero):
    sys.exit("cannot install a seccomp filter")
os.execvp(sys.argv[3], sys.argv[3:])
