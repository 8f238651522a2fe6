#!/usr/bin/env bash
# Tests the Galaxy tools and workflows on a throw-away Galaxy server on loopback.
#   tests/platforms/galaxy.sh [TOOL_ID | WORKFLOW_FILE]...
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
tools=$root/galaxy_tools
release=26.1.2
galaxy=$("$root/tests/platforms/install.sh" galaxy galaxy-{app,web-apps,config,web-client}==$release)
planemo=$("$root/tests/platforms/install.sh" planemo)
"$root/env.sh" python -m pywa.jit.precompile --host

mapfile -t wrappers < <(grep -l '^<tool ' "$tools"/*.xml)
[ $# -gt 0 ] || set -- $(sed -n 's/^<tool id="\([^"]*\)".*/\1/p' "${wrappers[@]}") \
  "$tools"/*.gxwf.yml "$root"/tests/platforms/galaxy/*.{gxwf.yml,ga}
starved_tool=pywa_align_probcons  # its jobs first get too little memory
called_from=$PWD
state=$(mktemp -d)
url=http://127.0.0.1:${GALAXY_PORT:-18080}
secret=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
upload=$(echo "$galaxy"/lib/python*/site-packages/galaxy/tools/bundled/data_source/upload.xml)
echo "<toolbox>$(printf '<tool file="%s"/>' "$upload" "${wrappers[@]}")</toolbox>" >"$state/tools.xml"
echo '<tool_sheds/>' >"$state/sheds.xml"
echo '<tables/>' >"$state/tables.xml"
cat >"$state/galaxy.yml" <<YAML
galaxy:
  data_dir: $state/data
  managed_config_dir: $state/config
  database_connection: sqlite:///$state/db.sqlite?isolation_level=IMMEDIATE
  galaxy_infrastructure_url: $url
  tool_config_file: $state/tools.xml
  admin_users: admin@example.org
  bootstrap_admin_api_key: "$secret"
  id_secret: "$secret"
  log_level: INFO
  # In a Celery worker, uploads and metadata do not each start a Python that imports all of Galaxy.
  enable_celery_tasks: true
  metadata_strategy: directory_celery
  celery_conf: {result_backend: "db+sqlite:///$state/results.sqlite"}
  job_config:
    runners:
      local: {load: "galaxy.jobs.runners.local:LocalJobRunner", workers: 2}
    execution:
      default: here
      environments:
        here:
          runner: local
          env: [&path {name: PATH, value: "$galaxy/bin:$root/.venv/bin:/usr/bin:/bin"}]
        cramped:
          runner: local
          env: [*path, {name: GALAXY_MEMORY_MB, value: "1"}]
          resubmit: [{condition: memory_limit_reached, environment: here}]
    tools: [{id: $starved_tool, environment: cramped}]
  # By default each of these would reach the internet, or need another service.
  tool_sheds_config_file: $state/sheds.xml
  tool_data_table_config_path: $state/tables.xml
  dependency_resolvers: []
  container_resolvers: [{type: explicit}]
  gtn_database_url: ""
  gtn_database_refresh_interval: 0
$(printf '  %s: false\n' biotools_use_api conda_auto_{init,install} involucro_auto_init \
  enable_{mulled_containers,old_display_applications,tool_recommendations,tool_shed_check})
YAML

cd "$state"
VIRTUAL_ENV=$galaxy PATH=$galaxy/bin:$PATH galaxy-web -c galaxy.yml -b "${url#http://}" >galaxy.log 2>&1 &
server=$!
trap 'kill $(jobs -p); wait; echo "The logs and the test reports are in $state"' EXIT
api() { curl --silent --fail --noproxy '*' -H "x-api-key: $secret" -H 'content-type: application/json' "$url/api/$1" "${@:2}"; }
for _ in $(seq 400); do
  api version >/dev/null && break
  kill -0 $server || { tail -n 30 galaxy.log; exit 1; }
  sleep 1
done
GALAXY_CONFIG_FILE=$state/galaxy.yml "$galaxy/bin/celery" --app galaxy.celery worker --pool threads --concurrency 2 \
  --queues celery,galaxy.internal,galaxy.external >celery.log 2>&1 &
user=$(api users -d "{\"username\": \"admin\", \"email\": \"admin@example.org\", \"password\": \"$secret\"}" |
  "$galaxy/bin/python" -c 'import json, sys; print(json.load(sys.stdin)["id"])')
key=$(api "users/$user/api_key" -X POST | tr -d '"')

test_tool() {
  "$planemo/bin/galaxy-tool-test" -u "$url" -k "$key" -a "$key" -t "$1" --test-data "$tools/test-data" \
    --parallel-tests 2 --output-json "$1.json" &&
    { [ "$1" != $starved_tool ] || grep "resubmitted to 'here' because it exceeded the amount of allocated memory" galaxy.log; }
}
# Only the workflows that we ship must carry their steps' whole state.
test_workflow() {
  local path runner=$planemo/bin/planemo
  path=$(cd "$called_from" && realpath "$1")
  [[ $path != "$tools"/* ]] || runner=$root/tests/platforms/planemo_uncorrected.py
  "$planemo/bin/python" "$runner" test --engine external_galaxy --galaxy_url "$url" --galaxy_admin_key "$key" \
    --galaxy_user_key "$key" --no_shed_install --test_output_json "$(basename "$1").json" "$path"
}
failed=()
for subject in "$@"; do
  case $subject in
    *.yml | *.ga) test_workflow "$subject" ;;
    *) test_tool "$subject" ;;
  esac || failed+=("$subject")
done
echo "Galaxy: $(($# - ${#failed[@]})) passed, ${#failed[@]} failed ${failed[*]}"
[ ${#failed[@]} -eq 0 ]
