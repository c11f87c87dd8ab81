# Wine, and Windows' Python with calorig's dependencies. The linker makes two small libraries that Wine 8 lacks.
if [ "$(uname -m)" = x86_64 ]; then
    if ! command -v wine >/dev/null || ! command -v x86_64-w64-mingw32-ld >/dev/null; then
        as_root=$([ "$(id -u)" = 0 ] || echo sudo)
        $as_root apt-get -qq -o DPkg::Lock::Timeout=600 update
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends \
            wine wine64 binutils-mingw-w64-x86-64 >/dev/null
    fi
    python3 tools/run.py wine --install
fi
