# The browser that the bench page's tests drive. Playwright is given its path, and downloads none.
if ! command -v chromium >/dev/null; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get -qq -o DPkg::Lock::Timeout=600 update
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends \
        chromium fonts-dejavu-core >/dev/null
fi
