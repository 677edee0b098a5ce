"""Models as files for other solvers, and their data as a ``.dat`` file."""

import re
from typing import Any

from prp_opt.files.text import PathLike, replacing, require_writable, suffix_of, write_text
from prp_opt.formulations.build import build_model, model_data, require_buildable
from prp_opt.problem.instance import Instance


def export(instance: Instance, path: PathLike, formulation: str, *, symmetry_breaking: bool = False) -> None:
    """Write the model as ``.lp`` or ``.mps``, or its data as ``.dat``."""
    suffix = suffix_of(path, (".lp", ".mps", ".dat"))
    require_writable(path)
    if suffix == ".dat":
        require_buildable(instance, "flow", symmetry_breaking)
        write_text(path, _format_dat(instance))
        return
    import pyomo.environ  # noqa: F401 (registers the writers)

    model = build_model(instance, formulation, symmetry_breaking=symmetry_breaking)
    model.name = re.sub(r"[^A-Za-z0-9_-]", "_", instance.name)  # it is written into the file unquoted
    with replacing(path) as draft:
        model.write(str(draft), format=suffix[1:], io_options={"symbolic_solver_labels": True})


def _format_dat(instance: Instance) -> str:
    def show(value: Any) -> str:
        return value if isinstance(value, str) else repr(value).removesuffix(".0")

    data, nodes = model_data(instance), range(len(instance.demands))
    lines = [f"param {key} := {show(values[None])};" for key, values in data.items() if None in values]
    columns = [key for key in ("demand", "coord_x", "coord_y") if key in data]
    lines += ["", f"param : {' '.join(columns)} :="]
    lines += [" ".join([str(i), *(show(data[key][i]) for key in columns)]) for i in nodes]
    lines += [";", "", f"param distance : {' '.join(map(str, nodes))} :="]
    lines += [" ".join([str(i), *(show(data["distance"][i, j]) for j in nodes)]) for i in nodes]
    return "\n".join([*lines, ";\n"])
