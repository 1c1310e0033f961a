"""The `neuropso` command."""

import argparse
import io
import json
import sys
from pathlib import Path
from typing import NoReturn

import neuropso
from neuropso.catalog import ALGORITHMS, resolve
from neuropso.core.jit import announcing_compilation
from neuropso.method.gmpb import GMPB, SETTINGS, function_name
from neuropso.method.swarms import WALLS

CHOICES = {
    "settings": "such as default,correlated",
    "functions": "such as f1,f5",
    "algorithms": "names, or module:name for your own",
    "seeds": "such as 0,1 or 0-14",
    "environments": "per run",
    "algorithm_settings": 'JSON, such as {"ctr": {"sleep_radius": 1}}',
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def say_compiling() -> None:
    print("neuropso: compiling, which later runs skip", file=sys.stderr, flush=True)


def run(options: argparse.Namespace) -> None:
    benchmark = GMPB(options.function, options.setting, options.seed, options.environments)
    algorithm = resolve(options.algorithm)
    from threadpoolctl import threadpool_limits

    from neuropso.study.run import measure

    with threadpool_limits(1), announcing_compilation(say_compiling):
        result = measure(benchmark, algorithm, options.walls)
    names = {
        "setting": options.setting,
        "function": function_name(options.function),
        "algorithm": options.algorithm,
    }
    if options.json:
        print(json.dumps(names | {"seed": options.seed, "environments": len(benchmark)} | result))
    else:
        summary = (
            "error {error:.4g}, offline error {offline_error:.4g}, {evaluations} evaluations, {seconds:.1f} s"
        )
        print("{algorithm} on {function}, {setting} setting:".format(**names), benchmark)
        print(summary.format(**result))


def reproduce(options: argparse.Namespace) -> None:
    from neuropso.study.reproduce import reproduce

    choices = {name: getattr(options, name) for name in CHOICES}
    reproduce(options.profile, options.out, options.jobs, options.scheduler, options.stored_only, choices)


def verify(options: argparse.Namespace) -> None:
    from neuropso.checkout import CHECKOUT
    from neuropso.study.verify import verify

    path = options.store or Path(CHECKOUT or ".", "runs", "paper.jsonl")
    sys.exit(0 if verify(path, options.sample, options.seed) else 1)


def parser() -> Parser:
    top = Parser(prog="neuropso", description=neuropso.__doc__)
    top.add_argument("--version", action="version", version=neuropso.__version__)
    commands = top.add_subparsers(required=True)

    one = commands.add_parser("run", help="one run on one benchmark function")
    one.add_argument("function", help="f1 to f15")
    one.add_argument("--algorithm", default="neuro-pso", help=f"{', '.join(ALGORITHMS)}, or module:name")
    one.add_argument("--setting", default="default", help=", ".join(SETTINGS))
    one.add_argument("--seed", type=int, default=0)
    one.add_argument("--environments", type=int, default=30)
    one.add_argument("--walls", default="stop", choices=WALLS, help="for swarms; default: stop")
    one.add_argument("--json", action="store_true", help="print one JSON object")
    one.set_defaults(action=run)

    suite = commands.add_parser("reproduce", help="run a suite and write every table and figure")
    suite.add_argument("--profile", default="quick", help="smoke, first, quick (default), paper or competition")
    suite.add_argument(
        "--out",
        metavar="DIR",
        help="default: neuropso-output/PROFILE, or the checkout for paper and competition",
    )
    suite.add_argument("--jobs", type=int, metavar="N", help="default: all cores")
    suite.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    suite.add_argument(
        "--stored-only", action="store_true", help="run nothing; use stored runs, even of older code"
    )
    for name, example in CHOICES.items():
        kind = {"environments": int, "algorithm_settings": json.loads}.get(name, str)
        suite.add_argument("--" + name.replace("_", "-"), type=kind, help=example)  # type: ignore[arg-type]
    suite.set_defaults(action=reproduce)

    check = commands.add_parser("verify", help="repeat a sample of stored runs and compare")
    check.add_argument("--store", type=Path, metavar="FILE", help="default: runs/paper.jsonl")
    check.add_argument(
        "--sample", type=int, metavar="N", help="runs of each algorithm; default: one per function"
    )
    check.add_argument("--seed", type=int, help="fixes which runs are drawn")
    check.set_defaults(action=verify)
    return top


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path or a label may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parser().parse_args(arguments)
    try:
        options.action(options)
    except (ValueError, OSError, RuntimeError) as error:
        sys.exit(f"neuropso: error: {error}")
    except KeyboardInterrupt:
        print("\nneuropso: interrupted; a suite resumes when run again", file=sys.stderr)
        sys.exit(130)
