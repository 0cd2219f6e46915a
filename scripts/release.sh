#!/bin/sh
# Builds the release archives of smc, with their checksums.
#
#   scripts/release.sh [VERSION [FOLDER]]
#
# VERSION defaults to what git describes, and FOLDER to dist-release. TARGETS, such as "linux/amd64", limits the systems.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
version=${1:-$(git -C "$root" describe --tags --always --dirty)}
out=${2:-$root/dist-release}
targets=${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}

case $version in
*[!A-Za-z0-9.+_-]*)
	echo "A version holds only letters, digits and .+_- but this is: $version" >&2
	exit 2
	;;
esac
mkdir -p "$out"
out=$(cd "$out" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# notices gathers the licences of the libraries that the program holds, which most of them require.
notices() {
	go list -C "$root" -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/smc | sort -u |
		while read -r module dir; do
			for file in "$dir"/LICEN[CS]E* "$dir"/COPYING* "$dir"/NOTICE*; do
				if [ -f "$file" ]; then
					printf '\n==== %s: %s\n\n' "$module" "${file##*/}"
					cat "$file"
				fi
			done
		done
}

archives=
for target in $targets; do
	export CGO_ENABLED=0 GOOS="${target%/*}" GOARCH="${target#*/}"
	name=smc-$version-$GOOS-$GOARCH
	folder=$stage/$name
	mkdir -p "$folder/testdata" "$folder/examples"
	go build -C "$root" -trimpath -ldflags "-s -w -X github.com/tempera-smc/tempera/internal/cli.version=$version" -o "$folder/" ./cmd/smc
	cp -R "$root/LICENSE" "$root/docs" "$folder/"
	find "$root" -maxdepth 1 -name README.md -exec cp {} "$folder/" \;
	cp "$root"/testdata/*.csv "$root/testdata/README.md" "$folder/testdata/"
	cp -R "$root/examples/models" "$root/examples/exec" "$folder/examples/"
	find "$folder" -name '*.go' -exec rm {} +
	notices >"$folder/THIRD-PARTY-LICENSES"
	if [ "$GOOS" = windows ]; then
		archive=$name.zip
		rm -f "$out/$archive"
		(cd "$stage" && zip -qrX "$out/$archive" "$name")
	else
		archive=$name.tar.gz
		tar -C "$stage" -czf "$out/$archive" "$name"
	fi
	archives="$archives $archive"
	echo "$out/$archive"
done

cd "$out"
# The names hold no spaces, so the list may be split.
# shellcheck disable=SC2086
if command -v sha256sum >/dev/null; then sha256sum $archives; else shasum -a 256 $archives; fi >SHA256SUMS
echo "$out/SHA256SUMS"
