# Installs the pinned npm packages. Source this from a bash script at the repository's root.

if ! cmp -s tests/browser/package-lock.json tests/browser/node_modules/.installed; then
    npm ci --prefix tests/browser --ignore-scripts --no-audit --no-fund --silent
    cp tests/browser/package-lock.json tests/browser/node_modules/.installed
fi
PATH=$PWD/tests/browser/node_modules/.bin:$PATH
