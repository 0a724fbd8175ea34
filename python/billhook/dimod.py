"""Billhook as a sampler for dimod: `BillhookSampler().sample(bqm)`."""

from collections.abc import Mapping
from typing import Any

import dimod

from ._model import Model


class BillhookSampler(dimod.Sampler):  # type: ignore[misc]
    """Finds a ground state of a binary quadratic model, and proves it. It runs in this process."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of `sample`."""
        return {name: [] for name in ("time_limit", "gap", "workers", "seed", "num_reads", "parameters")}

    @property
    def properties(self) -> dict[str, Any]:
        """The sampler has none."""
        return {}

    def sample(
        self,
        bqm: Any,
        *,
        time_limit: float | None = None,
        gap: float = 1e-9,
        workers: int | None = None,
        seed: int | None = None,
        num_reads: int = 1,
        parameters: Mapping[str, object] | None = None,
        **unknown: object,
    ) -> Any:
        """A sample set with the best state, and up to `num_reads` distinct ones in all.

        Its `info` has the `status`, which is `optimal` once the best is proved, and the `bound` on the energy.
        """
        self.remove_unknown_kwargs(**unknown)
        binary = bqm.change_vartype(dimod.BINARY, inplace=False)
        model = Model()
        variables = {label: model.add_binary() for label in binary.variables}
        model.minimize(
            sum(float(bias) * variables[label] for label, bias in binary.linear.items()) + float(binary.offset)
        )
        for (first, second), bias in binary.quadratic.items():
            model.add_product(variables[first], variables[second], bias)
        result = model.solve(
            time_limit=time_limit,
            gap=gap,
            abs_gap=1e-9,
            workers=workers,
            seed=seed,
            pool=None if num_reads == 1 else num_reads,
            parameters=parameters,
        )
        low = -1 if bqm.vartype is dimod.SPIN else 0
        states = [{label: 1 if found[x] > 0.5 else low for label, x in variables.items()} for found in result.pool]
        info = {"status": result.status, "bound": result.bound, "nodes": result.nodes, "seconds": result.seconds}
        return dimod.SampleSet.from_samples_bqm(states if variables else [], bqm, info=info)
