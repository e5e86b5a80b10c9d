#!/bin/sh
# `make dist`: writes makeenv-VERSION.tar.gz to the directory given, or here, and prints its path.
set -eu

name=makeenv-$(sed -n 's/^export const VERSION = "\(.*\)";$/\1/p' makeenv.ts)
tarball=${1:-.}/$name.tar.gz
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir "$work/$name"
cp -R .ci .gitignore CHANGELOG LICENSE Makefile PACKAGING README biome.json bunfig.toml contrib \
	makeenv.1 makeenv.5 makeenv.test.ts makeenv.ts package-lock.json package.json tests tools tsconfig.json "$work/$name"

# The same bytes whoever runs this, and whenever: fixed order, modes, times and owner.
(
	cd "$work"
	chmod -R u=rwX,go=rX "$name"
	TZ=UTC0 find "$name" -exec touch -t 200001010000 {} +
	find "$name" -type f | LC_ALL=C sort >list
	tar --format=ustar --owner=0 --group=0 --numeric-owner -cf tar -T list
)
gzip -9n <"$work/tar" >"$tarball"
printf '%s\n' "$tarball"
