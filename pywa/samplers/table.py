"""The samplers, by name. The executables, the API and the tests of the wrappers all read this one table."""

from typing import Literal, NamedTuple

Method = Literal["auto", "tree", "posterior", "matrix"]


class Sampler(NamedTuple):
    """`module` has the function `draw`, and is imported only when it is used. `options` are the sampler's own."""

    module: str
    summary: str
    default_count: int = 100
    options: tuple[str, ...] = ()


SAMPLERS: dict[Method, Sampler] = {
    "auto": Sampler(
        "pywa.samplers.auto", "tree, posterior or both, by how close the family is", options=("guide_tree",)
    ),
    "tree": Sampler("pywa.samplers.tree.sampler", "under a tree and an indel process", options=("guide_tree",)),
    "posterior": Sampler("pywa.samplers.posterior.sampler", "from the pair posteriors of a trained network"),
    "matrix": Sampler(
        "pywa.samplers.matrix.adapter",
        "under sampled substitution matrices",
        default_count=3000,
        options=("warm_up", "chains", "fixed_tree", "trace", "matrices"),
    ),
}
DEFAULT_METHOD: Method = "auto"
OWN_OPTIONS = tuple(dict.fromkeys(option for sampler in SAMPLERS.values() for option in sampler.options))


def methods_with(option: str) -> list[Method]:
    return [name for name, sampler in SAMPLERS.items() if option in sampler.options]
