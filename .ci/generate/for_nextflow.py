"""The pipeline's schema, the defaults of its parameters, and the arguments of its processes."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml
from declared import NOTICE, capitalized, description_of, is_plain

from pywa.cli.job_options import OVERVIEW_OPTIONS
from pywa.cli.main import command_named
from pywa.pipeline.options import OPTIONS, Option
from pywa.samplers.table import SAMPLERS
from pywa.samplers.tree.sampler import SAMPLES_PER_CHAIN

Rules = dict[str, dict[str, Any]]  # the JSON Schema of each parameter, by its name

JOB_OPTIONS = list(filter(is_plain, OPTIONS.values()))
# Where a flag's value is not simply its parameter's. A task's sheet says which of its families are sequences.
_VALUES = {"input_type": "params.input_type == 'samples' ? 'samples' : null"}
_QUOTED = """"'" + value.toString().replace("'", "'\\"'\\"'") + "'\""""


def _rule_of(option: Option) -> dict[str, Any]:
    values = option.values
    description = re.sub(r"(?<=--)[a-z-]+", lambda flag: flag[0].replace("-", "_"), description_of(option))
    rule = {"type": values.type, "description": description, "minimum": values.minimum, "maximum": values.maximum}
    if values.words and values.is_numeric:
        number = "[0-9]+" if values.type == "integer" else "[0-9.]+"
        rule |= {"type": "string", "pattern": f"^({'|'.join([*values.words, number])})$"}
    elif values.words:
        rule["enum"] = list(values.words)
    if values.type != "boolean":
        rule["default"] = option.default
    return {key: value for key, value in rule.items() if value is not None}


def _groups(own: dict[str, Rules]) -> dict[str, Rules]:
    """Return the parameters by title: the pipeline's input, then pywa's options, then the rest of its own."""
    groups: dict[str, Rules] = {next(iter(own)): {}, "Alignment": {}}
    for option in JOB_OPTIONS:
        groups.setdefault(capitalized(option.group or "alignment"), {})[option.name] = _rule_of(option)
    groups["Over all families"] = {option.name: _rule_of(option) for option in filter(is_plain, OVERVIEW_OPTIONS)}
    return groups | own


def _schema(groups: dict[str, Rules]) -> dict[str, Any]:
    definitions = {
        re.sub(r"\W", "_", title.lower()): {"title": title, "type": "object", "properties": rules}
        | ({"required": ["input"]} if "input" in rules else {})
        for title, rules in groups.items()
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$comment": NOTICE,
        "title": "pywa pipeline parameters",
        "description": "Multiple sequence alignment with honest uncertainty",
        "type": "object",
        "$defs": definitions,
        "allOf": [{"$ref": f"#/$defs/{key}"} for key in definitions],
    }


def _defaults(groups: dict[str, Rules]) -> str:
    def line(name: str, rule: dict[str, Any]) -> str:
        default = rule.get("default", False if rule["type"] == "boolean" else None)
        return f"    {name:<20} = {repr(default) if isinstance(default, str) else json.dumps(default)}\n"

    paragraphs = ("".join(line(*item) for item in rules.items()) for rules in groups.values())
    return "\nparams {\n" + "\n".join(paragraphs) + "}"


def _flag_of(name: str) -> str:
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")


def _closure(rules: Rules, names: Iterable[str], renamed: dict[str, str] | None = None, more: str = "") -> str:
    """Return a closure that gives these parameters as options; config files cannot share a function.

    `renamed` has further parameters by their flags, and the parameter `more` holds any options as text.
    """
    named = {_flag_of(name): name for name in names} | (renamed or {})
    switches = {flag: name for flag, name in named.items() if rules[name]["type"] == "boolean"}
    valued = {flag: _VALUES.get(name, f"params.{name}") for flag, name in named.items() if flag not in switches}
    lines = [
        "[",
        *(f"    '{flag}': {value}," for flag, value in valued.items()),
        "]",
        "    .findAll { _flag, value -> value != null }",
        f"    .collect {{ flag, value -> flag + '=' + {_QUOTED} }}",
        *(f"    .plus(params.{name}.toString() == 'true' ? ['{flag}'] : [])" for flag, name in switches.items()),
        *([f"    .plus((params.{more} ?: '').toString().tokenize().collect {{ value -> {_QUOTED} }})"] if more else []),
        "    .join(' ')",
    ]
    return "{\n" + "".join(f"            {line}\n" for line in lines) + "        }"


def _arguments(rules: Rules) -> str:
    # Each task of the sampling is told its own count, and is given its guide tree as a file.
    sampling_flags = command_named("sample-alignments").parser()._option_string_actions
    sampling = [name for name in rules if _flag_of(name) in sampling_flags]
    sampling = [name for name in sampling if name not in ("help", "samples") and "format" not in rules[name]]
    # These two have other flags that are spelled like a parameter, and must not get it.
    common = ["alphabet", "codons", "genetic_code", "seed"]
    fsa = _closure(rules, [*common, "orient", "mask_stops"], {"--fast": "fsa_fast"}, more="fsa_args")
    replicates = _closure(rules, common, {"-n": "iqtree_replicates"})
    for_all = _closure(rules, (one.name for one in JOB_OPTIONS if not one.for_sequences and one.name != "model"))
    for_sequences = _closure(rules, (option.name for option in JOB_OPTIONS if option.for_sequences))
    overview = _closure(rules, (option.name for option in filter(is_plain, OVERVIEW_OPTIONS)))
    processes = {
        "RUN_FAMILIES|RUN_ALONE|PLACE_CHUNK": {
            "args": for_all,
            "args2": for_sequences,
            "args3": _closure(rules, ["model"]),
        },
        "SAMPLE_ALIGNMENTS": {"args": _closure(rules, sampling)},
        "ALIGN_FSA|ALIGN_FSA_CHUNK": {"args": fsa},
        "WRITE_REPLICATES": {"args": replicates},
        "COLLECT_FAMILIES": {"args": overview},
    }
    blocks = (
        f"    withName: '{names}' {{\n" + "".join(f"        ext.{key} = {ext[key]}\n" for key in ext) + "    }\n"
        for names, ext in processes.items()
    )
    note = "`args2` goes only to families that may be raw sequences, and `args3` to those without `omits_model`."
    return f"// {NOTICE}\n// {note}\n" + "process {\n" + "\n".join(blocks) + "}\n"


def _samplers(rules: Rules) -> dict[str, Any]:
    return {
        name: {
            "default_count": sampler.default_count,
            "cut_every": SAMPLES_PER_CHAIN if "guide_tree" in sampler.options else 1,
            "first_counts_chains": "chains" in sampler.options,
            "options": [option for option in sampler.options if option in rules],
        }
        for name, sampler in SAMPLERS.items()
    }


def pipeline_files(root: Path) -> dict[str, str]:
    """Return the text of each generated file, by its path in the checkout."""
    groups = _groups(yaml.safe_load((root / "conf/parameters.yml").read_text()))
    rules = {name: rule for group in groups.values() for name, rule in group.items()}
    config = (root / "nextflow.config").read_text()
    return {
        "nextflow_schema.json": json.dumps(_schema(groups), indent=2) + "\n",
        "nextflow.config": re.sub(r"(?s)\nparams \{.*?\n\}", lambda _: _defaults(groups), config),
        "conf/arguments.config": _arguments(rules),
        "conf/samplers.json": json.dumps(_samplers(rules), indent=2) + "\n",
    }
