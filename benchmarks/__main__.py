"""python -m benchmarks [SECTION ...]; docs/performance.md explains each table."""

import argparse
import warnings
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from aenmf_lib.base.errors import InputError, require_choice

from . import convex, loop, nmf, recovery, scaling, steps, text, true_causes, tumours

SECTIONS = {
    "steps": steps.against_pytorch,
    "loops": steps.share_of_peak,
    "convex": convex.quality,
    "convex-time": convex.against_pytorch,
    "sklearn": nmf.coordinate_descent,
    "shapes": nmf.other_shapes,
    "labels": nmf.labels,
    "rcppml": nmf.rcppml,
    "nmf": nmf.squared_error,
    "poisson": nmf.poisson,
    "text": text.squared_error,
    "text-poisson": text.poisson,
    "text-scaling": text.scaling,
    "scaling": scaling.solvers,
    "threads": scaling.threads,
    "reader": scaling.reader,
    "compile": loop.compiling,
    "builds": loop.builds,
    "extract": recovery.extraction,
    "fresh": recovery.fresh_cohorts,
    "invention": recovery.invention,
    "assign": recovery.attribution,
    "labelled": tumours.labelled,
    "causes": true_causes.against_sigprofiler,
    "short-list": true_causes.short_list,
    "unlabelled": tumours.unlabelled,
    "planted": tumours.planted,
    "other-types": tumours.other_types,
    "survival": tumours.survival,
    "decompose": recovery.decomposition,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--save", type=Path, metavar="DIR", help="also write DIR/SECTION.csv")
    given = parser.parse_args()
    names = given.sections or list(SECTIONS)
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")  # many fits here are capped on purpose
    try:
        for name in names:
            require_choice("section", name, SECTIONS)
        for name in names:
            with threadpool_limits(1):
                table = SECTIONS[name]()
            print(f"\n## {name}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)
            if given.save:
                given.save.mkdir(parents=True, exist_ok=True)
                table.to_csv(given.save / f"{name}.csv", float_format="%.4g", lineterminator="\n")
    except InputError as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
