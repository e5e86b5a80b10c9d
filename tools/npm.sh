#!/bin/sh
# What npm runs to make a package of the compiled binary.
# Usage: npm.sh prepare | prepack | postpack
set -eu

# Under "npm install -g", any npm called from here would otherwise act globally too.
unset npm_config_global npm_config_location

case $1 in
prepare)
	# To prepare a git URL, npm runs "npm install" in a temporary clone, and lets it inherit -g. That
	# puts a link to the clone where the package is about to be unpacked, so put the directory back.
	place=${npm_config_global_prefix-}/lib/node_modules/makeenv
	if test -n "${_PACOTE_NO_PREPARE_-}" && test -L "$place" && test "$(cd "$place" && pwd -P)" = "$(pwd -P)"; then
		rm "$place"
		mkdir "$place"
	fi
	# The Makefile gets Bun with "npm ci", which must not call it back.
	test "${npm_command-}" = ci || make makeenv
	;;
prepack)
	# The binary runs on one platform only, while the source has to install on any.
	make makeenv
	platform=$(node -p process.platform)
	npm pkg set "os[0]=$platform" "cpu[0]=$(node -p process.arch)"
	if test "$platform" = linux; then
		npm pkg set "libc[0]=$(getconf GNU_LIBC_VERSION >/dev/null 2>&1 && echo glibc || echo musl)"
	fi
	;;
postpack)
	npm pkg delete os cpu libc
	;;
esac
