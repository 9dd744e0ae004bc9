#!/bin/sh
# The image's entry point: runs w3lab on the precompiled kernels that this processor can execute.

# A password that was given for one command is gone at the next upgrade. So the volume remembers that there was one.
guard_the_password() {
    mark="${W3LAB_DATA:-/data}/had-a-password"
    password=$W3LAB_PASSWORD
    previous=
    for argument; do
        case "$previous $argument" in
            "--password "*) password=$argument ;;
            *" --password="*) password=${argument#--password=} ;;
            *" --help" | *" -h") return ;;
        esac
        previous=$argument
    done
    if [ -n "$password" ]; then
        [ -e "$mark" ] || touch "$mark" 2>/dev/null ||
            echo "Warning: $mark cannot be written, so a later start without the password will not be refused." >&2
    elif [ -e "$mark" ] && [ "$W3LAB_NO_PASSWORD" != 1 ]; then
        echo "Error: this server had a password, and now has none. Put W3LAB_PASSWORD='a phrase' into the file .env" \
            "beside compose.yaml. To open the server to everyone instead, put W3LAB_NO_PASSWORD=1 there." >&2
        exit 1
    fi
}
case "${1:-serve}" in
    serve) guard_the_password "$@" ;;
esac

level=x86-64-v3
[ -d "/opt/kernels/$level" ] || level=generic
for feature in avx2 bmi2 fma movbe f16c; do
    grep -qw "$feature" /proc/cpuinfo || level=generic
done
level=${W3LAB_PROCESSOR:-$level}
export W3LAB_KERNELS="${W3LAB_KERNELS:-/opt/kernels/$level}" NUMBA_CPU_NAME="$level" NUMBA_CPU_FEATURES=""
exec w3lab "$@"
