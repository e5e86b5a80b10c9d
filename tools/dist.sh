#!/bin/sh
# `make dist`: writes makeenv-VERSION.tar.gz to the directory given, or here, and prints its path.
set -eu

name=makeenv-$(sed -n 's/^export const VERSION = "\(.*\)";$/\1/p' makeenv.ts)
tarball=${1:-.}/$name.tar.gz
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir "$work/$name"
cp -R .ci .gitignore LICENSE Makefile README biome.json bunfig.toml contrib makeenv.1 makeenv.5 \
	makeenv.test.ts makeenv.ts package-lock.json package.json tests tools tsconfig.json "$work/$name"
tar -C "$work" -czf "$tarball" "$name"
printf '%s\n' "$tarball"
