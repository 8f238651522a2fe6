# Tests each change on Linux and macOS. A tag vVERSION also builds the sdist, the wheels and the image, and keeps them
# as the run's artifacts. Nothing is published.
name: Test and build

on:
  pull_request:
  push:
    branches: [main]
    tags: ["v*"]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    # Debian, since Ubuntu has the browsers only as snaps.
    container: python:3.12-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v2
      # The checkout belongs to the runner's user, and the tests clone it as root.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run

  macos:
    runs-on: macos-15
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: ./env.sh .ci/check-install
      # Without CI, a test that lacks its program is skipped.
      - run: env -u CI ./env.sh pytest -m "not slow"

  packages:
    if: github.ref_type == 'tag'
    needs: [linux, macos]
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - name: Check that the tag is the version
        run: test "$GITHUB_REF_NAME" = "v$(python -c 'import pywa; print(pywa.__version__)')"
      - run: .ci/build dist
      - name: Run the wheel
        run: |
          pip install dist/*.whl
          pywa run examples/globins.fasta --infer-tree -o out
      - uses: actions/upload-artifact@v7
        with:
          name: dist-${{ matrix.runner }}
          path: dist/

  image:
    if: github.ref_type == 'tag'
    needs: packages
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    env:
      IMAGE: pywa.localhost/pyweavealign:0.2.0
    steps:
      - uses: actions/checkout@v7
      - run: docker build --file containers/Containerfile --tag "$IMAGE" .
      - name: Run the image
        run: |
          docker run --rm --network none --volume "$PWD/examples:/examples:ro" "$IMAGE" \
            pywa run /examples/globins.fasta --language-model esm2-35M -o /tmp/out
      - run: docker save --output image.tar "$IMAGE"
      - uses: actions/upload-artifact@v7
        with:
          name: image
          path: image.tar
