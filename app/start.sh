#!/bin/sh
# The image's entry point: runs w3lab on the precompiled kernels that this processor can execute.
level=x86-64-v3
[ -d "/opt/kernels/$level" ] || level=generic
for feature in avx2 bmi2 fma movbe f16c; do
    grep -qw "$feature" /proc/cpuinfo || level=generic
done
level=${W3LAB_PROCESSOR:-$level}
export W3LAB_KERNELS="/opt/kernels/$level" NUMBA_CPU_NAME="$level" NUMBA_CPU_FEATURES=""
exec w3lab "$@"
