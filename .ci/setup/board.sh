# KiCad for the board's rule check and Gerbers, its symbols for the circuit's, and ngspice for the sensors' copper.
if [ ! -e /usr/share/kicad/symbols/Device.kicad_sym ] || ! command -v pcbnew >/dev/null || ! command -v ngspice >/dev/null; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get -qq -o DPkg::Lock::Timeout=600 update
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends \
        kicad kicad-symbols ngspice >/dev/null
fi
