# shellcheck shell=bash
# What the project's scripts share. It writes to stderr only: stdout is the programs'.

root=$(readlink -f "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../..")

say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

has_command() {
    command -v "$1" >/dev/null
}

has_header() {
    # shellcheck disable=SC2086 # CPPFLAGS and CFLAGS hold several words
    "${CC:-cc}" ${CPPFLAGS:-} ${CFLAGS:-} -E -include "$1" -x c /dev/null &>/dev/null
}

# Looks for what a Debian package provides, so that any other way of installing it counts too.
has_package() {
    case $1 in
    gcc) has_command "${CC:-cc}" ;;
    ninja-build) has_command ninja ;;
    libc6-dev) has_header stdio.h ;;
    liburcu-dev) has_header urcu/urcu-memb.h ;;
    libgc-dev) has_header gc/gc.h ;;
    libmimalloc-dev) has_header mimalloc.h ;;
    libjansson-dev) has_header jansson.h ;;
    libevent-dev) has_header event2/listener.h ;;
    libmemcached-tools) has_command memccapable ;;
    dpkg-dev) has_command dpkg-shlibdeps || ! has_command dpkg ;;
    libclang-rt-19-dev) CC=clang-19 has_header sanitizer/asan_interface.h ;;
    musl-tools) has_command musl-gcc ;;
    llvm) has_command llvm-symbolizer ;;
    qemu-user) has_command qemu-aarch64 ;;
    gcc-aarch64-linux-gnu) has_command aarch64-linux-gnu-gcc ;;
    g++-aarch64-linux-gnu) has_command aarch64-linux-gnu-g++ ;;
    libcmocka-dev) pkg-config --exists cmocka 2>/dev/null ;;
    libclang-rt-dev)
        clang -fsanitize=thread -x c -o /dev/null - <<<'int main(void) { return 0; }' &>/dev/null
        ;;
    *) has_command "$1" ;;
    esac
}

need_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        has_package "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    has_command apt-get ||
        die "install what Debian calls ${missing[*]}, then run this again"
    if (($(id -u) != 0)); then
        has_command sudo || die "run as root: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing the missing packages with ${as_root[*]/%/ }apt-get: ${missing[*]}"
    # One unreachable source fails an update, yet the others may have all that is needed.
    "${as_root[@]}" apt-get update -qq >&2 || say "apt-get update failed; trying the lists at hand"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2 ||
        die "could not install ${missing[*]}"
}

need_build_packages() {
    need_packages gcc libc6-dev cmake ninja-build liburcu-dev "$@"
}

need_test_packages() {
    need_build_packages g++ clang git pkg-config libcmocka-dev libjansson-dev libgc-dev \
        libmimalloc-dev libevent-dev libmemcached-tools clang-format clang-tidy shellcheck valgrind \
        gdb dpkg-dev file python3 mypy flake8
}

# Installing Debian's memcached would start a service, so it is only unpacked, where CMake looks.
need_memcached() {
    local folder=$root/build/memcached
    has_command memcached && return
    need_packages libevent-dev libmemcached-tools # These bring the libraries that it links.
    [[ -x $folder/usr/bin/memcached ]] && return
    has_command apt-get || die "install memcached, then run this again"
    say "unpacking memcached in $folder"
    rm -rf "$folder"
    mkdir -p "$folder"
    (cd "$folder" && quietly apt-get download memcached && dpkg-deb -x memcached_*.deb .) ||
        die "could not fetch memcached; run apt-get update, then this again"
}

# Sanitizers before LLVM 18 crash at start-up where the kernel randomizes over 28 address bits.
choose_sanitizer_launcher() {
    if setarch -R true 2>/dev/null; then
        # shellcheck disable=SC2034 # the caller's
        launcher=(setarch -R)
    fi
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output" >&2
    return 1
}

# Configures build/NAME with the remaining arguments.
configure() {
    local folder=$root/build/$1
    shift
    # CMake refuses a cache that was made before the tree was moved or copied.
    if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$folder/CMakeCache.txt"; then
        rm -rf "$folder/CMakeCache.txt" "$folder/CMakeFiles"
    fi
    quietly cmake -S "$root" -B "$folder" -G Ninja "$@"
}

# Where and how programs are built. A script may choose otherwise.
programs=programs program_options=()

# Builds an optimized program in build/$programs.
build_program() {
    local program=$1 folder=$root/build/$programs
    [[ -x $folder/bin/$program ]] || say "building $program"
    mkdir -p "$folder"
    {
        flock 9 # several runs may be started at once
        configure "$programs" -DBUILD_TESTING=OFF "${program_options[@]}"
        quietly cmake --build "$folder" --target "$program"
    } 9>"$folder/lock"
}

# Builds a program and replaces the script with it.
build_and_run() {
    build_program "$1"
    exec "$root/build/$programs/bin/$1" "${@:2}"
}
