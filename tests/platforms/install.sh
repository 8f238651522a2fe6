#!/usr/bin/env bash
# Installs a platform under .tools/, unless it is there, and prints its folder.
#   install.sh nextflow VERSION | nf-lang VERSION | planemo | packaging | actionlint | transformers | galaxy PACKAGE...
set -euo pipefail
tools=$(cd "$(dirname "$0")/../.." && pwd)/.tools

from_pypi() {
  "${PYTHON:-python3}" -m venv "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
}

from_conda_forge() {
  micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "$@"
}

from_maven() {
  cat >"$folder/pom.xml" <<XML
<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>engine</artifactId><version>1</version>
<dependencies><dependency><groupId>io.nextflow</groupId><artifactId>$1</artifactId><version>$2</version></dependency></dependencies>
</project>
XML
  mvn --quiet --batch-mode --file "$folder/pom.xml" dependency:copy-dependencies -DoutputDirectory=lib
}

nextflow_launcher() {
  local opens
  opens=$(printf -- '--add-opens=java.base/%s=ALL-UNNAMED ' java.{lang,io,nio,net,util} java.util.concurrent.{locks,atomic} \
    java.nio.file.spi sun.nio.{ch,fs} sun.net.www.protocol.{http,https,ftp,file} jdk.internal.{misc,vm} java.util.regex)
  cat >"$folder/nextflow" <<SH
#!/bin/sh
export NXF_OFFLINE=true NXF_DISABLE_CHECK_LATEST=true NXF_PLUGINS_DEFAULT=false NXF_HOME="$folder/home"
exec java -XX:+TieredCompilation -XX:TieredStopAtLevel=1 -Dfile.encoding=UTF-8 $opens -cp "$folder/lib/*" nextflow.cli.Launcher "\$@"
SH
  chmod +x "$folder/nextflow"
}

case $1 in
  nextflow | nf-lang) folder=$tools/$1-$2 ;;
  *) folder=$tools/$1 ;;
esac
if [ ! -e "$folder/.done" ]; then
  mkdir -p "$folder"
  case $1 in
    nextflow) from_maven "$@"; nextflow_launcher ;;
    nf-lang) from_maven "$@" ;;
    planemo) from_pypi planemo==0.75.47 ;;
    packaging) from_pypi build twine 'auditwheel; sys_platform == "linux"' 'patchelf; sys_platform == "linux"' ;;
    actionlint) from_conda_forge actionlint shellcheck ;;
    # PyPI's PyTorch would bring gigabytes of CUDA.
    transformers) from_conda_forge 'pytorch=*=cpu_generic*' transformers ;;
    galaxy) from_pypi "${@:2}" ;;
  esac >&2
  touch "$folder/.done"
fi
echo "$folder"
