#!/bin/sh
# `make deb`: builds makeenv_VERSION-1_ARCH.deb from the tarball and contrib/debian.
# Usage: build-deb.sh BUN
# DEBFULLNAME and DEBEMAIL name the maintainer.
set -eu

BUN=$(realpath "$(command -v "$1")")
export BUN
unset MAKEFLAGS MFLAGS MAKELEVEL
maintainer="${DEBFULLNAME:-makeenv maintainers} <${DEBEMAIL:-maintainers@makeenv.example}>"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

tarball=$(sh tools/dist.sh "$work")
tree=${tarball%.tar.gz}
version=${tree##*/makeenv-}
tar -C "$work" -xzf "$tarball"
cp -R contrib/debian "$tree/debian"
chmod +x "$tree/debian/rules"
MAINTAINER=$maintainer awk '/^Maintainer:/ { $0 = "Maintainer: " ENVIRON["MAINTAINER"] } 1' \
	contrib/debian/control >"$tree/debian/control"

# Written here so that it follows the version in makeenv.ts.
cat >"$tree/debian/changelog" <<EOF
makeenv ($version-1) unstable; urgency=medium

  * Package makeenv $version.

 -- $maintainer  $(date -R -u -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")
EOF

(cd "$tree" && dpkg-buildpackage --build=binary --no-sign)
cp "$work"/makeenv_*.deb .
