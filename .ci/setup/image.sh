# The MicroPython image that the emulator's tests boot, and the compiler that builds it.
if ! command -v arm-none-eabi-g++ >/dev/null || ! command -v cmake >/dev/null || ! command -v dpkg-source >/dev/null ||
    ! dpkg -s libstdc++-arm-none-eabi-newlib >/dev/null 2>&1; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get -qq -o DPkg::Lock::Timeout=600 update
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends \
        cmake make g++ dpkg-dev debian-archive-keyring \
        gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib >/dev/null
fi
python3 tools/run.py image
